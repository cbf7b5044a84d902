// Commands that may touch what a copy touches, and whose accesses we do not work out.
#include "features/races/hooks/hooks.h"

namespace copyguard {
namespace {

template <CommandName Name, Stages Stage>
constexpr auto kOnUnfollowed = [](CommandBuffer& commands, const auto&...) {
  AccessLog(writerOf(commands), Name.text).mayTouchAnything(unfollowedAt(Stage));
};

}  // namespace

#define COPYGUARD_UNFOLLOWED(name, stage) \
  COPYGUARD_OBSERVE(after, name, kOnUnfollowed<"vk" #name, VK_PIPELINE_STAGE_2_##stage>)

std::span<const Hook> unfollowedHooks() {
  static const std::array hooks{
      COPYGUARD_UNFOLLOWED(CmdBuildAccelerationStructureNV, ACCELERATION_STRUCTURE_BUILD_BIT_KHR),
      COPYGUARD_UNFOLLOWED(CmdBuildClusterAccelerationStructureIndirectNV, ACCELERATION_STRUCTURE_BUILD_BIT_KHR),
      COPYGUARD_UNFOLLOWED(CmdBuildPartitionedAccelerationStructuresNV, ACCELERATION_STRUCTURE_BUILD_BIT_KHR),
      COPYGUARD_UNFOLLOWED(CmdBuildMicromapsEXT, MICROMAP_BUILD_BIT_EXT),
      COPYGUARD_UNFOLLOWED(CmdCopyMicromapEXT, MICROMAP_BUILD_BIT_EXT),
      COPYGUARD_UNFOLLOWED(CmdCopyMicromapToMemoryEXT, MICROMAP_BUILD_BIT_EXT),
      COPYGUARD_UNFOLLOWED(CmdCopyMemoryToMicromapEXT, MICROMAP_BUILD_BIT_EXT),
      COPYGUARD_UNFOLLOWED(CmdWriteMicromapsPropertiesEXT, MICROMAP_BUILD_BIT_EXT),
      COPYGUARD_UNFOLLOWED(CmdDecodeVideoKHR, VIDEO_DECODE_BIT_KHR),
      COPYGUARD_UNFOLLOWED(CmdEncodeVideoKHR, VIDEO_ENCODE_BIT_KHR),
      COPYGUARD_UNFOLLOWED(CmdOpticalFlowExecuteNV, OPTICAL_FLOW_BIT_NV),
      COPYGUARD_UNFOLLOWED(CmdPreprocessGeneratedCommandsEXT, COMMAND_PREPROCESS_BIT_EXT),
      COPYGUARD_UNFOLLOWED(CmdPreprocessGeneratedCommandsNV, COMMAND_PREPROCESS_BIT_EXT),
      COPYGUARD_UNFOLLOWED(CmdConvertCooperativeVectorMatrixNV, CONVERT_COOPERATIVE_VECTOR_MATRIX_BIT_NV),
      COPYGUARD_UNFOLLOWED(CmdDispatchDataGraphARM, DATA_GRAPH_BIT_ARM),
      COPYGUARD_UNFOLLOWED(CmdCuLaunchKernelNVX, COMPUTE_SHADER_BIT),
      COPYGUARD_UNFOLLOWED(CmdDispatchTileQCOM, COMPUTE_SHADER_BIT),
      COPYGUARD_UNFOLLOWED(CmdUpdatePipelineIndirectBufferNV, COMPUTE_SHADER_BIT),
      COPYGUARD_UNFOLLOWED(CmdSubpassShadingHUAWEI, SUBPASS_SHADER_BIT_HUAWEI),
      COPYGUARD_UNFOLLOWED(CmdExecuteGeneratedCommandsEXT, DRAW_INDIRECT_BIT),
      COPYGUARD_UNFOLLOWED(CmdExecuteGeneratedCommandsNV, DRAW_INDIRECT_BIT),
      COPYGUARD_UNFOLLOWED(CmdCopyTensorARM, COPY_BIT)};
  return hooks;
}

}  // namespace copyguard
