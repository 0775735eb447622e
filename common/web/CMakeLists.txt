# The web pages are compiled into the programs, so an installed dmcast needs no data folder.

option(DMCAST_PLAYER "Install hls.js with npm, so that every browser can play clips" ON)

set(here ${CMAKE_CURRENT_SOURCE_DIR})
set(out ${CMAKE_CURRENT_BINARY_DIR})
set(player ${out}/hls.js ${out}/hls.js.LICENSE.txt)

# dmcast_embed(NAME FUNCTION FILE...): the library dmcast_NAME, in which FUNCTION returns the files.
function(dmcast_embed name function)
  set(source ${CMAKE_CURRENT_BINARY_DIR}/files.cpp)
  set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/embed.cmake)
  add_custom_command(OUTPUT ${source}
    COMMAND ${CMAKE_COMMAND} "-DFILES=${ARGN}" -DFUNCTION=${function} -DOUT=${source} -P ${script}
    DEPENDS ${script} ${ARGN} VERBATIM)
  add_library(dmcast_${name} STATIC ${source})
  # Generated, and so kept from the linters.
  set_target_properties(dmcast_${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)
endfunction()

# A player that could not be installed is an empty file. Configuring again is the cue to try again.
if(DMCAST_PLAYER AND EXISTS ${out}/hls.js)
  file(SIZE ${out}/hls.js size)
  if(size EQUAL 0)
    file(REMOVE ${player})
  endif()
endif()

add_custom_command(OUTPUT ${player}
  COMMAND ${CMAKE_COMMAND} -DWANTED=${DMCAST_PLAYER} -DOUT=${out} -P ${here}/install_player.cmake
  DEPENDS install_player.cmake ${PROJECT_SOURCE_DIR}/package-lock.json
  COMMENT "Installing the pages' player" VERBATIM)
dmcast_embed(web_files dmcast::web::player_files ${here}/player.js ${player})
dmcast_library(web dmcast_web_files dmcast_io)
