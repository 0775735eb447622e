dmcast_library(planner_solve dmcast_planner_model PkgConfig::Cbc)
