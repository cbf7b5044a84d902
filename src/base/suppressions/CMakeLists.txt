copyguard_add_library(USES base/text base/messages)
