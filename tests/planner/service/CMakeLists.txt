# The meter alone, which spares the sanitizer build the rest of the service and its dashboard.
dmcast_tests(planner_service unit dmcast_planner_coordinate)
target_sources(planner_service_tests PRIVATE ${PROJECT_SOURCE_DIR}/planner/service/traffic.cpp)
