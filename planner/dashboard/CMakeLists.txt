file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
dmcast_embed(planner_dashboard_files dmcast::planner::dashboard::files ${page})
dmcast_library(planner_dashboard dmcast_planner_dashboard_files dmcast_web)
