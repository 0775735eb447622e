# The meter alone, which spares the sanitizer build the rest of the service and its dashboard.
dmcast_tests(planner_daemon unit dmcast_planner_state)
target_sources(planner_daemon_tests PRIVATE ${PROJECT_SOURCE_DIR}/planner/daemon/traffic.cpp)
