# The page is compiled into the program, so an installed dmcast needs no data folder.

option(DMCAST_PLAYER "Install mpegts.js with npm, so that the dashboard can play clips" ON)

set(here ${CMAKE_CURRENT_SOURCE_DIR})
set(out ${CMAKE_CURRENT_BINARY_DIR})
file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
set(player ${out}/mpegts.js ${out}/mpegts.js.LICENSE.txt)

# A player that could not be installed is an empty file. Configuring again is the cue to try again.
if(DMCAST_PLAYER AND EXISTS ${out}/mpegts.js)
  file(SIZE ${out}/mpegts.js size)
  if(size EQUAL 0)
    file(REMOVE ${player})
  endif()
endif()

add_custom_command(OUTPUT ${player}
  COMMAND ${CMAKE_COMMAND} -DWANTED=${DMCAST_PLAYER} -DOUT=${out} -P ${here}/install_player.cmake
  DEPENDS install_player.cmake package.json package-lock.json
  COMMENT "Installing the dashboard's player" VERBATIM)
add_custom_command(OUTPUT ${out}/files.cpp
  COMMAND ${CMAKE_COMMAND} "-DFILES=${page};${player}" -DOUT=${out}/files.cpp -P ${here}/embed.cmake
  DEPENDS embed.cmake ${page} ${player}
  COMMENT "Embedding the dashboard" VERBATIM)

# Generated, and so kept from the linters.
add_library(dmcast_planner_dashboard_files STATIC ${out}/files.cpp)
set_target_properties(dmcast_planner_dashboard_files PROPERTIES EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)

dmcast_library(planner_dashboard dmcast_planner_dashboard_files dmcast_io)
