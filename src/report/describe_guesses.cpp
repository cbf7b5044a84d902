#include "report/describe_guesses.h"

#include <fmt/format.h>

#include "report/phrases.h"

namespace copyguard {
namespace {

constexpr const char* kWidenSize = "Declare size with 64 bits, or write 0 to the 4 bytes after it.";

std::string strideText(const Guess& guess, const RecordKind& kind) {
  std::string text = fmt::format("This is a guess: the stride is {}, but the records are valid at a stride of {}{}. ",
                                 guess.givenStride, guess.stride, guess.narrowSize ? ", with a size of 32 bits" : "");
  if (guess.stride < sizeof(gpu::MemoryRecord)) return text + "Declare size with 64 bits.";
  text += fmt::format("Give the call a stride of {}, or change the layout where the records are written", guess.stride);
  const bool isStd140 = kind.size == 24 && guess.stride == 32 && guess.givenStride == kind.size;
  text += isStd140 ? ": std140 pads a record to 32 bytes, and std430 does not." : ".";
  return guess.narrowSize ? text + " " + kWidenSize : text;
}

std::string unwrittenText(const Guess& guess, const RecordKind& kind) {
  std::string records = recordsText(guess.records);
  records[0] = 'R';
  const bool isOne = guess.records.size() == 1;
  records += guess.hasPattern ? fmt::format(" {} never written", isOne ? "was" : "were")
                              : fmt::format(" {} all zero. This is a guess: {} may never have been written",
                                            isOne ? "is" : "are", isOne ? "it" : "they");
  return fmt::format("{}. Make copyCount the number of records that are written, or give each unused one {}.", records,
                     kind.emptyRecord);
}

// The bytes from the source's start that the finding's rule would have allowed; empty if it is about something else.
std::optional<uint64_t> roomForSource(const Finding& finding, const Span& span) {
  if (finding.rule == Rule::SourceAllocation || finding.rule == Rule::SourceLeavesBuffer) {
    return span.buffer ? std::optional(span.buffer->end() - span.address) : std::nullopt;
  }
  const NearbyRange* limit = nullptr;
  if (finding.rule == Rule::SourceOutsideAllocation) limit = span.find(NearbyRange::Kind::Allocation);
  if (finding.rule == Rule::SourceUnexpected) limit = span.find(NearbyRange::Kind::Expected);
  if (!limit || limit->fate != NearbyRange::Fate::Live || !limit->addresses.meets({span.address, span.address + 1})) {
    return std::nullopt;
  }
  return limit->addresses.high - span.address;
}

std::string inBlocksText(const char* field, uint32_t given, uint32_t blockTexels, uint32_t least) {
  if (uint64_t{given} * blockTexels < least) return {};
  return fmt::format(" This is a guess: {} may be in blocks, where it has to be in texels. That would make it {}.",
                     field, uint64_t{given} * blockTexels);
}

std::string spacingText(const Region& region, uint64_t room) {
  const gpu::ImageRecord& record = region.record;
  const gpu::ImageTarget& target = region.target;
  const gpu::SourceLayout inMemory = gpu::sourceLayout(record, target);
  const bool padsRows = record.rowLength > record.width && (inMemory.rows > 1 || inMemory.slabs > 1);
  const bool padsSlabs = record.imageHeight > record.height && inMemory.slabs > 1;
  std::string text;
  gpu::ImageRecord mended = record;
  const auto fits = [&] { return gpu::sourceLayout(mended, target).size <= room; };
  const auto inTexels = [](uint32_t bytes, uint64_t unitBytes, uint32_t unitTexels, uint32_t least) {
    const uint64_t texels = bytes / unitBytes * unitTexels;
    return bytes % unitBytes == 0 && texels >= least && texels < bytes ? static_cast<uint32_t>(texels) : bytes;
  };
  if (padsRows) {
    text += fmt::format(" Its bufferRowLength of {} texels puts the rows {} bytes apart.", record.rowLength,
                        inMemory.rowPitch);
    mended.rowLength = inTexels(record.rowLength, target.blockSize, target.blockWidth, record.width);
  }
  if (padsSlabs) {
    text += fmt::format(" Its bufferImageHeight of {} texels puts the layers or slices {} bytes apart.",
                        record.imageHeight, inMemory.slabPitch);
    const uint64_t rowPitch = gpu::sourceLayout(mended, target).rowPitch;
    if (!fits()) mended.imageHeight = inTexels(record.imageHeight, rowPitch, target.blockHeight, record.height);
  }
  if (!fits()) return text;
  if (mended.rowLength != record.rowLength) {
    text += fmt::format(
        " This is a guess: bufferRowLength may be in bytes. Divided by the block size of {} bytes it is {} texels, and "
        "the source would fit.",
        target.blockSize, mended.rowLength);
  }
  if (mended.imageHeight != record.imageHeight) {
    text += fmt::format(
        " This is a guess: bufferImageHeight may be in bytes. Divided by the bytes of a row it is {} texels, and the "
        "source would fit.",
        mended.imageHeight);
  }
  return text;
}

}  // namespace

MessageGuess describeGuess(const Guess& guess, const RecordKind& kind) {
  if (guess.kind == Guess::Kind::Stride) return {"stride", strideText(guess, kind)};
  if (guess.kind == Guess::Kind::Unwritten) return {"unwritten_records", unwrittenText(guess, kind)};
  return {"size_of_32_bits",
          fmt::format("This is a guess: size was written with 32 bits, since the records are valid without its upper "
                      "half. {}",
                      kWidenSize)};
}

std::string rowLengthText(const Finding& finding) {
  if (!finding.region || !finding.span || finding.guess) return {};
  const auto& [record, target] = *finding.region;
  if (finding.rule == Rule::RowLength) {
    return inBlocksText("bufferRowLength", record.rowLength, target.blockWidth, record.width);
  }
  if (finding.rule == Rule::SliceHeight) {
    return inBlocksText("bufferImageHeight", record.imageHeight, target.blockHeight, record.height);
  }
  const std::optional<uint64_t> room = roomForSource(finding, *finding.span);
  return room && finding.span->size > *room ? spacingText(*finding.region, *room) : "";
}

}  // namespace copyguard
