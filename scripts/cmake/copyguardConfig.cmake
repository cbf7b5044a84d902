include(${CMAKE_CURRENT_LIST_DIR}/copyguardTargets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/CopyguardAddTest.cmake)
