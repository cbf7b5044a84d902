// Puts what draws read from buffers into their command buffer's log: indices, vertices and indirect arguments. The
// application's own synchronization of the command buffer covers it.
#pragma once

#include "features/races/access_log.h"

namespace copyguard {

// The state that says which bytes a direct draw reads and writes.
class DrawBindings {
 public:
  void bindIndices(const Place& place, VkIndexType type);
  void bindVertices(uint32_t binding, const Place& place, std::optional<uint64_t> stride);
  // Null for a pipeline that reads no vertices, or whose vertex input is not known.
  void bindPipeline(std::shared_ptr<const VertexInput> input) { pipeline_ = std::move(input); }
  void bindVertexShader();
  void setVertexInput(std::span<const VkVertexInputBindingDescription2EXT> bindings,
                      std::span<const VkVertexInputAttributeDescription2EXT> attributes);

  void bindFeedback(uint32_t binding, const Place& place);
  std::span<const Place> feedbackBuffers() const { return feedbackBuffers_; }

 private:
  friend class DrawLog;

  struct VertexBuffer {
    Place place{.kind = Place::Kind::Nowhere};
    uint32_t dynamicStride = 0;
  };

  VertexBuffer& vertexBuffer(uint32_t binding);
  // Null if it is not known.
  const VertexInput* input() const { return pipeline_ && pipeline_->isDynamic ? &dynamicInput_ : pipeline_.get(); }

  Place indices_{.kind = Place::Kind::Nowhere};
  uint32_t indexSize_ = 0;
  std::vector<VertexBuffer> vertexBuffers_;
  std::shared_ptr<const VertexInput> pipeline_;
  VertexInput dynamicInput_;
  std::vector<Place> feedbackBuffers_;
};

struct Elements {
  uint32_t first;
  uint32_t count;
};

class DrawLog : public AccessLog {
 public:
  DrawLog(const LogWriter& writer, const char* name, bool logsPossible)
      : AccessLog(writer, name), logsPossible_(logsPossible) {}

  void draw(const DrawBindings& bindings, Elements vertices, Elements instances);
  // The host cannot know which vertices the indices lead to.
  void drawIndexed(const DrawBindings& bindings, Elements indices, Elements instances);
  // Nor what an indirect draw's arguments lead to.
  void drawIndirect(const DrawBindings& bindings, bool isIndexed);

 private:
  void readVertices(const DrawBindings& bindings, Elements vertices, Elements instances);
  void mayReadVertices(const DrawBindings& bindings, bool withInstances);

  const bool logsPossible_;
};

}  // namespace copyguard
