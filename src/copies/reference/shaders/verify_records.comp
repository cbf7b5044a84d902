// verify_copies, a thread per record: keeps the padding after it, and watches the margins of a memory destination.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "reference.glsl"

// A driver that ignores the stride has to meet the same bytes between the records as it would without us.
void keepPadding(uint index) {
  uint recordBytes = call.image == 0ul ? 24u : 56u;
  if (mode == kModeDropAll || index + 1u == call.count) return;
  copyWords(recordAddress(index) + recordBytes, checkedAddress(index) + recordBytes,
            (call.checkedStride - recordBytes) / 4u);
}

// What may be read around a range: any other buffer may be destroyed while the copy runs.
Footprint surroundings(uint64_t address, uint64_t size) {
  Segment last = findSegment(address + size - 1ul);
  return Footprint(findSegment(address).start, last.boundEnd == kNoAddress ? last.bufferEnd : last.end);
}

uint64_t marginAddress(uint64_t address, uint64_t size, uint word) {
  return address + (word < kMarginWords ? 0ul : size) + 4u * word - 4u * kMarginWords;
}

bool hasWord(Footprint room, uint64_t address) { return address >= room.low && address <= room.high - 4ul; }

// Before the copy, saves them. After it, returns Difference::margins.
uint watchMargins(uint index) {
  uint64_t source = loadPair(checkedAddress(index), 0u);
  uint64_t destination = loadPair(checkedAddress(index), 2u);
  uint64_t size = loadPair(checkedAddress(index), 4u);
  if (size == 0ul) return 0u;
  Footprint written = surroundings(destination, size);
  Footprint read = surroundings(source, size);
  uint64_t saved = REFERENCE.notes + uint64_t(index) * (8u * kMarginWords);
  uint margins = 0u;
  for (uint word = 0u; word < 2u * kMarginWords; ++word) {
    if (!hasWord(written, marginAddress(destination, size, word))) continue;
    uint value = AT(uint, marginAddress(destination, size, word), 0);
    if (launch.stage == kStageBeforeCopy) {
      AT(uint, saved, word) = value;
    } else if (value != AT(uint, saved, word)) {
      uint64_t beside = marginAddress(source, size, word);
      // Anybody may write all zeros or all ones.
      bool continues = value + 1u > 1u && hasWord(read, beside) && value == AT(uint, beside, 0);
      margins |= (1u | when(continues, 1u << (2u * kMarginWords))) << word;
    }
  }
  return margins;
}

void main() {
  enterCall(REFERENCE.results);
  EACH_THREAD(index, call.count) {
    if (launch.stage == kStageBeforeCopy) keepPadding(index);
    if (call.image != 0ul) continue;
    if (launch.stage == kStageBeforeCopy) AT(Difference, call.differences, index).firstWrongByte = kNone;
    AT(Difference, call.differences, index).margins = mode == kModeCheck ? watchMargins(index) : 0u;
  }
}
