// The names by which the layers and the command find each other.
#pragma once

namespace copyguard {

inline constexpr const char* kLayerName = "VK_LAYER_COPYGUARD_indirect_copy";
inline constexpr const char* kTapLayerName = "VK_LAYER_COPYGUARD_message_tap";
inline constexpr const char* kTapLibraryName = "VkLayer_copyguard_tap.";
inline constexpr const char* kKhronosLayerName = "VK_LAYER_KHRONOS_validation";
// Set by `copyguard run`: the file to which every process appends its events.
inline constexpr const char* kStreamVariable = "COPYGUARD_STREAM";
// Also set by it: the name that the captures of all its processes share.
inline constexpr const char* kRunVariable = "COPYGUARD_RUN";
// A file in which those processes list the kinds of call that they have captured.
inline constexpr const char* kCapturedVariable = "COPYGUARD_CAPTURED";
// A file with all of the run's suppressions, as UTF-8.
inline constexpr const char* kSuppressionsVariable = "COPYGUARD_SUPPRESSIONS";
inline constexpr const char* kTestNameVariable = "COPYGUARD_TEST_NAME";
// Set by `copyguard replay`, whose addresses are not the program's.
inline constexpr const char* kReplayVariable = "COPYGUARD_REPLAY";

}  // namespace copyguard
