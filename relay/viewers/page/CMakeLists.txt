file(GLOB site CONFIGURE_DEPENDS site/*.html site/*.css site/*.js site/*.svg)
dmcast_embed(relay_viewers_page_files dmcast::relay::viewers::page::files ${site})
dmcast_library(relay_viewers_page dmcast_relay_viewers_page_files dmcast_relay_viewers dmcast_web)
