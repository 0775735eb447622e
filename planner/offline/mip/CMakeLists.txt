dmcast_library(planner_mip dmcast_planner_model PkgConfig::Cbc)
