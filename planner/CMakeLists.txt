dmcast_subfolders()

dmcast_program(dmcast dmcast_planner_up)
