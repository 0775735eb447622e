dmcast_library(stream dmcast_base Boost::headers nlohmann_json::nlohmann_json)
