dmcast_library(planner_exact dmcast_planner_model PkgConfig::Cbc)
