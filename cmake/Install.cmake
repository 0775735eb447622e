# What `cmake --install` installs: a component for each program. Nothing goes outside the prefix.

include(GNUInstallDirs)
set(packaging ${PROJECT_SOURCE_DIR}/packaging)
set(generated ${PROJECT_BINARY_DIR}/packaging)
file(MAKE_DIRECTORY ${generated})

# The program, and a man page made from its --help.
function(dmcast_install_program component program)
  install(TARGETS ${program} COMPONENT ${component})
  if(NOT component STREQUAL planner)
    install(FILES ${packaging}/sysctl.conf RENAME 30-${program}.conf DESTINATION lib/sysctl.d COMPONENT ${component})
  endif()
  if(NOT component STREQUAL client)
    install(FILES ${packaging}/modules-load.conf RENAME ${program}.conf DESTINATION lib/modules-load.d COMPONENT ${component})
  endif()
  if(CMAKE_CROSSCOMPILING)
    return()
  endif()
  set(page ${generated}/${program}.1)
  add_custom_command(OUTPUT ${page}
    COMMAND ${packaging}/make-manual $<TARGET_FILE:${program}> ${page}
    DEPENDS ${program} ${packaging}/make-manual ${packaging}/help-to-roff.awk ${packaging}/manual-end.roff
    VERBATIM)
  add_custom_target(${program}-manual ALL DEPENDS ${page})
  add_dependencies(programs ${program}-manual)
  install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT ${component})
endfunction()

# A systemd unit, its user, and the model of its file in /etc/default.
function(dmcast_install_service component)
  set(service dmcast-${component})
  file(READ ${packaging}/systemd/common.conf common_settings)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${packaging}/systemd/common.conf)
  configure_file(${packaging}/systemd/${service}.service.in ${generated}/${service}.service @ONLY)
  configure_file(${packaging}/sysusers.conf.in ${generated}/${service}.conf @ONLY)
  install(FILES ${generated}/${service}.service DESTINATION lib/systemd/system COMPONENT ${component})
  install(FILES ${generated}/${service}.conf DESTINATION lib/sysusers.d COMPONENT ${component})
  install(FILES ${packaging}/default/${service} DESTINATION ${CMAKE_INSTALL_DATADIR}/dmcast/default COMPONENT ${component})
endfunction()

dmcast_install_program(relay dmcast-relay)
dmcast_install_service(relay)

if(NOT DMCAST_RELAY_ONLY)
  dmcast_install_program(client dmcast-client)
  dmcast_install_program(server dmcast-server)
  dmcast_install_service(server)
  dmcast_install_program(planner dmcast)
  dmcast_install_service(planner)

  install(DIRECTORY config/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/dmcast COMPONENT planner)
  install(FILES config/topology.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/dmcast COMPONENT planner)
  install(DIRECTORY packaging/prometheus DESTINATION ${CMAKE_INSTALL_DATADIR}/dmcast COMPONENT planner OPTIONAL)
  install(DIRECTORY packaging/ansible DESTINATION ${CMAKE_INSTALL_DATADIR}/dmcast COMPONENT planner)
  install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT planner)
  install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT planner OPTIONAL)
endif()

include(${packaging}/debian/Packages.cmake)
