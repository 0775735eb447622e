dmcast_tests(config unit dmcast_config nlohmann_json::nlohmann_json)
target_compile_definitions(config_tests PRIVATE CONFIG_FOLDER="${PROJECT_SOURCE_DIR}/config")
