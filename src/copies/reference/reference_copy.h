// What the shaders of the reference need for one call, and their dispatches. Belongs to one command buffer.
#pragma once

#include "copies/prepass/call_group.h"
#include "copies/reference/reference_shaders.h"
#include "copies/reference/staged_image.h"
#include "copies/reference/storage_image.h"
#include "vulkan/driver/launcher.h"
#include "vulkan/driver/recording_point.h"

namespace copyguard {

class ReferenceCopy {
 public:
  // Does all that can fail, except to create the pipelines of use(). With a `group`, it carries out all the calls of
  // that, the later ones too. Throws Unavailable.
  ReferenceCopy(const RecordingPoint& where, const RecordedCall& recorded, Workspace purpose,
                CallGroup* group = nullptr);
  // For each later call of such a group. Throws Unavailable.
  static void makeRoomForCall(Arena& arena, const CallGroup& group);
  // Before a shader is dispatched. Throws Unavailable.
  void use(const Shader& shader);

  gpu::ReferenceInfo& info() const { return *reinterpret_cast<gpu::ReferenceInfo*>(info_.mapped); }
  // Runs `work`, which dispatches, between full barriers and with the application's state set aside.
  void recordApart(auto work) const {
    open();
    work();
    close();
  }
  void dispatch(const Shader& shader, uint32_t stage, uint64_t threads, uint32_t part = 0) const;
  // Takes every record through the shader that copies or compares, after all that was recorded before. `view` is the
  // one of `storage` to write.
  void dispatchOverRecords(uint32_t view = 0) const;

  const RecordingPoint point;
  // At most one of these two is set.
  const std::shared_ptr<StorageImage> storage;
  std::optional<StagedImage> image;
  // As in gpu::ReferenceInfo.
  BufferRange staged;
  BufferRange found;
  BufferRange notes;

 private:
  void open() const;
  void close() const;

  const BufferRange group_;
  const Shader& copier_;
  const Launcher launcher_;
  std::map<const Shader*, VkPipeline> pipelines_;
  BufferRange info_;
  BufferRange classes_;
  VkPipelineLayout storageLayout_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
