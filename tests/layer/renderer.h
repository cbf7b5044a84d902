// A small GPU-driven renderer with virtual texturing and three frames in flight. The screen has 4x4 tiles, each with a
// page of its own, and two new pages come into view in each frame. shaders/renderer/scene.glsl has its buffers.
#pragma once

#include "layer/descriptor_buffer.h"

namespace test {

struct RendererVariant {
  enum class Planner : uint8_t { Compute, Fragment, Task };
  enum class Bug : uint8_t { None, BarrierToVertexInput, BarrierFromCompute, NoBarrierBeforeRecycling, WildRecord };

  Planner planner = Planner::Compute;
  bool recyclesAtOnce = false;  // with a barrier; else a page's slot is free for over three frames
  bool usesDescriptorBuffer = false;
  Bug bug = Bug::None;
};

class Renderer {
 public:
  static constexpr uint32_t kFrames = 20;
  static constexpr uint32_t kInFlight = 3;
  static constexpr uint32_t kSize = 32;

  Renderer(const RendererVariant& variant, app::Options options);

  // Submits nothing.
  VkCommandBuffer record(uint32_t number);
  // Draws all frames, and waits for them.
  void run();
  // For one of the last frames.
  std::vector<uint8_t> picture(uint32_t number);
  static std::vector<uint8_t> expectedPicture(uint32_t number);

  Gpu gpu;

 private:
  struct Frame {
    VkCommandBuffer commands;
    VkFence fence;
    Buffer feedback, lists, staged, geometryRecord, corners;
    VkImage target;
    VkImageView view;
    VkDescriptorSet set;
  };

  void addFrame();
  void describe(uint32_t index);
  void createPipelines();
  void stageGeometry(const Frame& frame) const;
  void plan(VkCommandBuffer commands);

  const RendererVariant variant_;
  Buffer pages_;
  Buffer table_;
  std::vector<VkImage> atlases_;
  VkDescriptorSetLayout setLayout_ = VK_NULL_HANDLE;
  VkPipelineLayout layout_ = VK_NULL_HANDLE;
  VkDescriptorPool pool_ = VK_NULL_HANDLE;
  std::optional<DescriptorBuffer> descriptors_;
  std::vector<Frame> frames_;
  VkPipeline clear_ = VK_NULL_HANDLE;
  VkPipeline planner_ = VK_NULL_HANDLE;
  VkPipeline tiles_ = VK_NULL_HANDLE;
};

}  // namespace test
