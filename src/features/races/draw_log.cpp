#include "features/races/draw_log.h"

namespace copyguard {
namespace {

// Far more than any device has. It keeps an invalid number from taking all memory.
constexpr uint32_t kMostBindings = 1024;

}  // namespace

void DrawBindings::bindIndices(const Place& place, VkIndexType type) {
  indices_ = place;
  indexSize_ = sizeOfIndex(type);
}

DrawBindings::VertexBuffer& DrawBindings::vertexBuffer(uint32_t binding) {
  binding = std::min(binding, kMostBindings);
  if (vertexBuffers_.size() <= binding) vertexBuffers_.resize(binding + 1);
  return vertexBuffers_[binding];
}

void DrawBindings::bindVertices(uint32_t binding, const Place& place, std::optional<uint64_t> stride) {
  VertexBuffer& bound = vertexBuffer(binding);
  bound.place = place;
  if (stride) bound.dynamicStride = static_cast<uint32_t>(*stride);
}

void DrawBindings::bindVertexShader() {
  if (!pipeline_ || !pipeline_->isDynamic) pipeline_ = std::make_shared<VertexInput>(VertexInput{.isDynamic = true});
}

void DrawBindings::setVertexInput(std::span<const VkVertexInputBindingDescription2EXT> bindings,
                                  std::span<const VkVertexInputAttributeDescription2EXT> attributes) {
  dynamicInput_ = vertexInputOf(bindings, attributes);
  dynamicInput_.hasDynamicStride = true;
  for (const auto& binding : bindings) vertexBuffer(binding.binding).dynamicStride = binding.stride;
}

void DrawBindings::bindFeedback(uint32_t binding, const Place& place) {
  binding = std::min(binding, kMostBindings);
  if (feedbackBuffers_.size() <= binding) feedbackBuffers_.resize(binding + 1, {.kind = Place::Kind::Nowhere});
  feedbackBuffers_[binding] = place;
}

void DrawLog::draw(const DrawBindings& bindings, Elements vertices, Elements instances) {
  if (vertices.count != 0 && instances.count != 0) readVertices(bindings, vertices, instances);
}

void DrawLog::drawIndexed(const DrawBindings& bindings, Elements indices, Elements instances) {
  if (indices.count == 0 || instances.count == 0) return;
  const uint32_t size = bindings.indexSize_;
  touchEach(Usage::IndexRead, after(bindings.indices_, uint64_t{indices.first} * size), size, indices.count, size);
  readVertices(bindings, {}, instances);
  if (logsPossible_) mayReadVertices(bindings, false);
}

void DrawLog::drawIndirect(const DrawBindings& bindings, bool isIndexed) {
  if (!logsPossible_) return;
  if (isIndexed) touch(Usage::IndexRead, bindings.indices_, Certainty::Possible);
  mayReadVertices(bindings, true);
}

void DrawLog::mayReadVertices(const DrawBindings& bindings, bool withInstances) {
  if (!bindings.input()) return;
  std::optional<uint32_t> last;
  for (const VertexInput::Run& run : bindings.input()->runs) {
    if (run.binding >= bindings.vertexBuffers_.size() || (run.perInstance && !withInstances)) continue;
    if (std::exchange(last, run.binding) != run.binding) {
      touch(Usage::VertexRead, bindings.vertexBuffers_[run.binding].place, Certainty::Possible);
    }
  }
}

void DrawLog::readVertices(const DrawBindings& bindings, Elements vertices, Elements instances) {
  if (!bindings.input()) return;
  const VertexInput& input = *bindings.input();
  for (const VertexInput::Run& run : input.runs) {
    if (run.binding >= bindings.vertexBuffers_.size()) continue;
    const auto& [place, dynamicStride] = bindings.vertexBuffers_[run.binding];
    const uint64_t stride = input.hasDynamicStride ? dynamicStride : run.stride;
    const uint32_t perInstance = run.divisor == 0 ? 1 : (instances.count - 1) / run.divisor + 1;
    const auto [first, count] = run.perInstance ? Elements{instances.first, perInstance} : vertices;
    touchEach(Usage::VertexRead, after(place, first * stride + run.offset), run.size, count, stride);
  }
}

}  // namespace copyguard
