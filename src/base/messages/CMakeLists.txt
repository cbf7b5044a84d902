copyguard_add_library(USES base/system base/rules base/settings)
target_link_libraries(copyguard_base_messages PUBLIC nlohmann_json::nlohmann_json)
