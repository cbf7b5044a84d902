copyguard_add_library(USES base/system base/ranges base/rules base/messages)
