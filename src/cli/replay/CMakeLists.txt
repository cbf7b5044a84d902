copyguard_add_library(USES checks capture/format cli/device cli/run)
