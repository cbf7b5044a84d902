// What the shaders of the reference need for one call, and their dispatches. Belongs to one command buffer.
#pragma once

#include "driver/launcher.h"
#include "driver/recording_point.h"
#include "reference/reference_shaders.h"
#include "reference/staged_image.h"

namespace copyguard {

class ReferenceCopy {
 public:
  // Does all that can fail, except to create the pipelines of use(). Throws Unavailable.
  ReferenceCopy(const RecordingPoint& where, const RecordedCall& recorded, Workspace purpose);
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
  // Takes every record through copy_records.comp, after all that was recorded before.
  void dispatchOverRecords() const;

  const RecordingPoint point;
  std::optional<StagedImage> image;
  // As in gpu::ReferenceInfo.
  BufferRange staged;
  BufferRange found;
  BufferRange notes;

 private:
  void open() const;
  void close() const;

  const Shader& copier_;
  const Launcher launcher_;
  std::map<const Shader*, VkPipeline> pipelines_;
  BufferRange info_;
  BufferRange classes_;
};

}  // namespace copyguard
