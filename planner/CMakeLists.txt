dmcast_subfolders()

dmcast_program(dmcast dmcast_planner_cli dmcast_planner_operate)
