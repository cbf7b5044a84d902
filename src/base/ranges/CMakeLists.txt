copyguard_add_library()
