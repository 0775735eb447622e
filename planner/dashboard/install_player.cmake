# Puts the pinned mpegts.js and its licence into OUT. Both are empty unless it is WANTED and npm delivers it.

function(go_without why)
  message(NOTICE "The dashboard will show links in place of its player: ${why}")
  file(WRITE ${OUT}/mpegts.js "")
  file(WRITE ${OUT}/mpegts.js.LICENSE.txt "")
endfunction()

find_program(npm npm)
if(NOT WANTED)
  go_without("DMCAST_PLAYER is off")
  return()
elseif(NOT npm)
  go_without("npm is not installed")
  return()
endif()

file(COPY ${CMAKE_CURRENT_LIST_DIR}/package.json ${CMAKE_CURRENT_LIST_DIR}/package-lock.json DESTINATION ${OUT}/npm)
execute_process(
  COMMAND ${npm} ci --omit=dev --ignore-scripts --prefer-offline --no-audit --no-fund --no-update-notifier
          --fetch-retries=0 --fetch-timeout=15000
  WORKING_DIRECTORY ${OUT}/npm TIMEOUT 45 RESULT_VARIABLE result OUTPUT_FILE ${OUT}/npm.log ERROR_FILE ${OUT}/npm.log)
set(package ${OUT}/npm/node_modules/mpegts.js)
if(NOT result EQUAL 0 OR NOT EXISTS ${package}/dist/mpegts.js)
  go_without("npm failed; see ${OUT}/npm.log")
  return()
endif()

file(COPY_FILE ${package}/dist/mpegts.js ${OUT}/mpegts.js)
file(READ ${package}/dist/mpegts.js.LICENSE.txt notices)
file(READ ${package}/LICENSE licence)
file(WRITE ${OUT}/mpegts.js.LICENSE.txt "${notices}\n${licence}")
