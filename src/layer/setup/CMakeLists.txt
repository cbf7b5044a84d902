copyguard_add_library(USES layer/process_end)
