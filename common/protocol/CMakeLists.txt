dmcast_library(protocol dmcast_base Boost::headers nlohmann_json::nlohmann_json)
