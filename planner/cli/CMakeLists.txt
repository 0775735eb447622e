dmcast_library(planner_cli dmcast_planner_replay dmcast_planner_daemon CLI11::CLI11)
dmcast_subfolders()
