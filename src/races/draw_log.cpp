#include "races/draw_log.h"

namespace copyguard {
namespace {

// Far more than any device has. It keeps an invalid number from taking all memory.
constexpr uint32_t kMostVertexBindings = 1024;

Place after(Place place, uint64_t bytes) {
  place.start += bytes;
  place.size -= std::min(place.size, bytes);
  return place;
}

}  // namespace

void DrawBindings::bindIndices(const Place& place, VkIndexType type) {
  indices_ = place;
  indexSize_ = type == VK_INDEX_TYPE_UINT32 ? 4 : (type == VK_INDEX_TYPE_UINT16 ? 2 : 1);
}

DrawBindings::VertexBuffer& DrawBindings::vertexBuffer(uint32_t binding) {
  binding = std::min(binding, kMostVertexBindings);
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

void DrawLog::draw(const DrawBindings& bindings, Elements vertices, Elements instances) {
  if (vertices.count != 0 && instances.count != 0) readVertices(bindings, vertices, instances);
}

void DrawLog::drawIndexed(const DrawBindings& bindings, Elements indices, Elements instances) {
  if (indices.count == 0 || instances.count == 0) return;
  const uint32_t size = bindings.indexSize_;
  read(Usage::IndexRead, after(bindings.indices_, uint64_t{indices.first} * size), size, indices.count, size);
  readVertices(bindings, {}, instances);
  if (logsPossible_) mayReadVertices(bindings, false);
}

void DrawLog::drawIndirect(const DrawBindings& bindings, bool isIndexed) {
  if (!logsPossible_) return;
  if (isIndexed) mayRead(Usage::IndexRead, bindings.indices_);
  mayReadVertices(bindings, true);
}

void DrawLog::mayReadVertices(const DrawBindings& bindings, bool withInstances) {
  if (!bindings.input()) return;
  std::optional<uint32_t> last;
  for (const VertexInput::Run& run : bindings.input()->runs) {
    if (run.binding >= bindings.vertexBuffers_.size() || (run.perInstance && !withInstances)) continue;
    if (std::exchange(last, run.binding) != run.binding) {
      mayRead(Usage::VertexRead, bindings.vertexBuffers_[run.binding].place);
    }
  }
}

void DrawLog::mayRead(Usage usage, const Place& place) {
  if (place.kind == Place::Kind::Nowhere) return;
  if (name_) writer_.note(LoggedCommand::Kind::Access, std::exchange(name_, nullptr));
  writer_.log()->add(usage, place).certainty = Certainty::Possible;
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
    read(Usage::VertexRead, after(place, first * stride + run.offset), run.size, count, stride);
  }
}

void DrawLog::read(Usage usage, Place place, uint32_t size, uint64_t count, uint64_t stride) {
  if (count == 0 || place.kind == Place::Kind::Nowhere) return;
  if (name_) writer_.note(LoggedCommand::Kind::Access, std::exchange(name_, nullptr));
  place.size = std::min(place.size, (count - 1) * stride + size);
  MemoryTouch& touch = writer_.log()->add(usage, place);
  if (count == 1 || stride <= size) return;
  touch.width = static_cast<uint16_t>(size);
  touch.stride = static_cast<uint32_t>(stride);
}

}  // namespace copyguard
