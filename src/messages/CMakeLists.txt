copyguard_add_library(USES system rules settings)
target_link_libraries(copyguard_messages PUBLIC nlohmann_json::nlohmann_json)
