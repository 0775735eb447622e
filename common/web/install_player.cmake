# Puts the pinned hls.js and its licence into OUT. Both are empty unless it is WANTED and npm delivers it.

function(go_without why)
  message(NOTICE "The pages will play only in browsers that have HLS built in: ${why}")
  file(WRITE ${OUT}/hls.js "")
  file(WRITE ${OUT}/hls.js.LICENSE.txt "")
endfunction()

find_program(npm npm)
if(NOT WANTED)
  go_without("DMCAST_PLAYER is off")
  return()
elseif(NOT npm)
  go_without("npm is not installed")
  return()
endif()

set(root ${CMAKE_CURRENT_LIST_DIR}/../..)
file(COPY ${root}/package.json ${root}/package-lock.json DESTINATION ${OUT}/npm)
execute_process(
  COMMAND ${npm} ci --omit=dev --ignore-scripts --prefer-offline --no-audit --no-fund --no-update-notifier
          --fetch-retries=0 --fetch-timeout=15000
  WORKING_DIRECTORY ${OUT}/npm TIMEOUT 45 RESULT_VARIABLE result OUTPUT_FILE ${OUT}/npm.log ERROR_FILE ${OUT}/npm.log)
set(package ${OUT}/npm/node_modules/hls.js)
if(NOT result EQUAL 0 OR NOT EXISTS ${package}/dist/hls.min.js)
  go_without("npm failed; see ${OUT}/npm.log")
  return()
endif()

file(COPY_FILE ${package}/dist/hls.min.js ${OUT}/hls.js)
file(COPY_FILE ${package}/LICENSE ${OUT}/hls.js.LICENSE.txt)
