# A .deb for each component of cmake/Install.cmake. scripts/package builds them.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "dmcast" CACHE STRING "The packages' Maintainer field")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
get_cmake_property(CPACK_COMPONENTS_ALL COMPONENTS)  # or CPack would name a lone relay after the project
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION video)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_PLANNER_PACKAGE_NAME dmcast)
set(CPACK_DEBIAN_PLANNER_DESCRIPTION "The planner, the operator's commands and the manual.")
set(CPACK_DEBIAN_SERVER_DESCRIPTION "The server, which prepares video files and takes in live sources.")
set(CPACK_DEBIAN_RELAY_DESCRIPTION "The relay, which buffers streams and serves each viewer at its own delay.")
set(CPACK_DEBIAN_CLIENT_DESCRIPTION "The client, which plays or records a stream with lost packets repaired.")

# What dpkg-shlibdeps cannot see: GStreamer's plugins, and the programs that scripts and commands run.
set(sysusers "systemd | systemd-standalone-sysusers | systemd-sysusers")
set(plugins "gstreamer1.0-libav, gstreamer1.0-plugins-bad, gstreamer1.0-plugins-base, \
gstreamer1.0-plugins-good, gstreamer1.0-plugins-ugly")
set(CPACK_DEBIAN_PLANNER_PACKAGE_DEPENDS "procps, ${sysusers}")
set(CPACK_DEBIAN_PLANNER_PACKAGE_RECOMMENDS "dmcast-client, dmcast-relay, dmcast-server")
set(CPACK_DEBIAN_SERVER_PACKAGE_DEPENDS "ca-certificates,  ${sysusers}")
set(CPACK_DEBIAN_RELAY_PACKAGE_DEPENDS "${sysusers}")
set(CPACK_DEBIAN_CLIENT_PACKAGE_DEPENDS "${plugins}, gstreamer1.0-alsa, gstreamer1.0-x")

foreach(component planner server relay)
  set(service dmcast-${component})
  string(TOUPPER ${component} key)
  foreach(script postinst prerm postrm)
    configure_file(${CMAKE_CURRENT_LIST_DIR}/${script}.in ${generated}/${component}/${script} @ONLY)
    list(APPEND CPACK_DEBIAN_${key}_PACKAGE_CONTROL_EXTRA ${generated}/${component}/${script})
  endforeach()
endforeach()

include(CPack)
