#include "cli/selftest/readers.h"

#include <numeric>

namespace copyguard {
namespace {

using Call = Reader::Call;

constexpr VkPipelineStageFlags2 kInShader = VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT;
constexpr BarrierScope kSampling{kInShader, VK_ACCESS_2_SHADER_SAMPLED_READ_BIT};
constexpr BarrierScope kStorageReads{kInShader, VK_ACCESS_2_SHADER_STORAGE_READ_BIT};
constexpr BarrierScope kArguments{VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
constexpr BarrierScope kUniformReads{kInShader, VK_ACCESS_2_UNIFORM_READ_BIT};
constexpr BarrierScope kIndexReads{VK_PIPELINE_STAGE_2_INDEX_INPUT_BIT, VK_ACCESS_2_INDEX_READ_BIT};
constexpr BarrierScope kVertexReads{VK_PIPELINE_STAGE_2_VERTEX_ATTRIBUTE_INPUT_BIT,
                                    VK_ACCESS_2_VERTEX_ATTRIBUTE_READ_BIT};

constexpr std::array<Reader, 8> kBufferReaders{
    {{"a uniform buffer", kUniformReads, Call::Dispatch, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT,
      ShaderInput::UniformBuffer},
     {"a storage buffer", kStorageReads, Call::Dispatch, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
      ShaderInput::StorageBuffer},
     {"a texel buffer", kSampling, Call::Dispatch, VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT, ShaderInput::TexelBuffer},
     {"a vertex buffer", kVertexReads, Call::Draw, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT, ShaderInput::VertexAttribute},
     {"an index buffer", kIndexReads, Call::DrawIndexed, VK_BUFFER_USAGE_INDEX_BUFFER_BIT, ShaderInput::VertexIndex},
     {"a dispatch's arguments", kArguments, Call::DispatchIndirect, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT,
      ShaderInput::WorkgroupCount},
     {"a draw's arguments", kArguments, Call::DrawIndirect, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT,
      ShaderInput::VertexIndex},
     {"a direct copy", kCopyReads}}};

constexpr std::array<Reader, 4> kImageReaders{
    {{"a sampler", kSampling, Call::Dispatch, VK_IMAGE_USAGE_SAMPLED_BIT, ShaderInput::SampledImage},
     {"a sampler in another layout", kSampling, Call::Dispatch, VK_IMAGE_USAGE_SAMPLED_BIT, ShaderInput::SampledImage,
      VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL},
     {"a storage image", kStorageReads, Call::Dispatch, VK_IMAGE_USAGE_STORAGE_BIT, ShaderInput::StorageImage},
     {"a direct copy", kCopyReads}}};

}  // namespace

std::span<const Reader> readersAfter(Command command) {
  return isImage(command) ? std::span<const Reader>(kImageReaders) : kBufferReaders;
}

std::vector<uint32_t> wordsOfVersion(uint32_t version) {
  std::vector<uint32_t> words(WordSource::kFixedWords);
  std::iota(words.begin(), words.end(), version * WordSource::kFixedWords);
  return words;
}

bool Reader::runsOn(VkQueueFlags family) const {
  return call == Call::Copy || (family & (draws() ? VK_QUEUE_GRAPHICS_BIT : VK_QUEUE_COMPUTE_BIT)) != 0;
}

// Every word of an argument buffer is small, so that one which a driver puts in the wrong place makes no endless work.
std::vector<uint32_t> Reader::contentFor(uint32_t version) const {
  constexpr uint32_t kWords = WordSource::kFixedWords;
  if (call != Call::DispatchIndirect && call != Call::DrawIndirect) return wordsOfVersion(version);
  const std::array<uint32_t, 3> ofDraw{kWords, 1, version * kWords};
  const std::array<uint32_t, 3> ofDispatch{version * kWords / WordCopier::kWorkgroupSize, 1, 1};
  std::vector<uint32_t> words(kWords);
  std::ranges::copy(draws() ? ofDraw : ofDispatch, words.begin());
  return words;
}

ReadyReader::ReadyReader(TestDevice& device, const Reader& reader) : device_(device), call_(reader.call) {
  if (reader.shader) shader_.emplace(device, *reader.shader);
}

void ReadyReader::read(VkCommandBuffer commands, const WordTarget& target, const GuardedBuffer& seen) {
  if (!shader_) return target.copyDirectlyTo(commands, seen);
  shader_->bind(commands, target.source(), seen);
  if (call_ == Call::Dispatch) return shader_->dispatch(commands);
  if (call_ == Call::DispatchIndirect) return device_.vk.CmdDispatchIndirect(commands, target.source().buffer, 0);
  draw(commands, target.source());
}

void ReadyReader::draw(VkCommandBuffer commands, const WordSource& from) const {
  const VkuDeviceDispatchTable& vk = device_.vk;
  const VkRenderingInfo noAttachments{
      .sType = VK_STRUCTURE_TYPE_RENDERING_INFO, .renderArea = {{}, {1, 1}}, .layerCount = 1};
  const VkDeviceSize start = 0;
  vk.CmdBeginRendering(commands, &noAttachments);
  if (call_ == Call::Draw) {
    vk.CmdBindVertexBuffers(commands, 0, 1, &from.buffer, &start);
    vk.CmdDraw(commands, from.words, 1, 0, 0);
  } else if (call_ == Call::DrawIndexed) {
    vk.CmdBindIndexBuffer(commands, from.buffer, start, VK_INDEX_TYPE_UINT32);
    vk.CmdDrawIndexed(commands, from.words, 1, 0, 0, 0);
  } else {
    vk.CmdDrawIndirect(commands, from.buffer, start, 1, sizeof(VkDrawIndirectCommand));
  }
  vk.CmdEndRendering(commands);
}

}  // namespace copyguard
