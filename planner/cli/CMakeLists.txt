dmcast_library(planner_cli dmcast_planner_report CLI11::CLI11)
