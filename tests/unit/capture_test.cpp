// The reader of captures against damaged and hostile files, and what compaction keeps.
#include <gtest/gtest.h>

#define XXH_INLINE_ALL
#include <fmt/format.h>
#include <xxhash.h>

#include <regex>
#include <sstream>

#include "base/capture_format/capture_file.h"
#include "base/capture_format/compact.h"
#include "layer/dice.h"

namespace copyguard {
namespace {

// Two aliases and a far neighbour in one allocation, and a sparse buffer with two pages of another.
Capture sample(bool isOfImage) {
  Capture capture{{.command = isOfImage ? Command::ImageNv : Command::MemoryKhr, .stride = 64, .findings = {"a", "b"}},
                  {1 << 24, 1 << 20},
                  {{"caf\xc3\xa9 \"", 4096, true, false, 32, 0, 256},
                   {"", 512, false, true, 0, 0, 1024},
                   {"far", 4096, true, true, 0, 0, (1 << 23) + 64},
                   {"sparse", 1 << 30, true, true}},
                  {{3, 0, {1, 0, 65536}}, {3, 1 << 20, {1, 1 << 19, 65536}}}};
  for (const CapturedAddress& source : {CapturedAddress{0, 800}, {2, 4000}, {3, (1 << 20) + 8}, {std::nullopt, 12}}) {
    CapturedRecord& record = capture.records.emplace_back(CapturedRecord{source, 128});
    if (!isOfImage) record.destination = {2, 0};
    if (isOfImage) {
      record.region = {9, 0, {1, 0, 0, UINT32_MAX}, VkImageSubresourceLayers{1, 1, 0, 1}, {-1, 2, 0}, {8, 4, 1}};
    }
  }
  if (isOfImage) {
    capture.call.image = {"atlas", 2, VK_FORMAT_R8G8B8A8_UNORM,   {64, 64, 1}, 2, 1, false, 0,
                          3,       1, CapturedMemory{0, 0, 16384}};
  }
  return capture;
}

Capture captureOf(const std::string& text) {
  std::istringstream file(text);
  return readCapture(file);
}

std::string refusalOf(const std::string& text) {
  try {
    captureOf(text);
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "";
}

// As someone would who has read docs/formats.md.
std::string withNewChecksum(const std::string& text) {
  std::istringstream lines(text);
  std::string result;
  uint64_t hash = 0;
  for (std::string line; std::getline(lines, line) && !line.starts_with(R"({"checksum":)"); result += line + '\n') {
    hash = XXH64(line.data(), line.size(), hash);
  }
  return result + fmt::format("{{\"checksum\":\"{:016x}\"}}\n", hash);
}

TEST(CaptureFile, ComesBackWholeWhateverTheLineEnds) {
  for (const bool isOfImage : {false, true}) {
    const std::string text = toCaptureText(sample(isOfImage));
    EXPECT_EQ(withNewChecksum(text), text);
    for (const std::string& saved : {text, "\xef\xbb\xbf" + std::regex_replace(text, std::regex("\n"), "\r\n"),
                                     text + "\n", text.substr(0, text.size() - 1)}) {
      EXPECT_EQ(toCaptureText(captureOf(saved)), text);
    }
  }
}

TEST(CaptureFile, EveryTruncationAndEveryChangedByteIsRefused) {
  const std::string text = toCaptureText(sample(true));
  test::Dice dice(1);
  for (size_t at = 0; at + 1 < text.size(); ++at) {
    EXPECT_NE(refusalOf(text.substr(0, at)), "") << at;
    std::string edited = text;
    edited[at] = static_cast<char>(edited[at] ^ (1 + dice.below(255)));
    EXPECT_NE(refusalOf(edited), "") << at;
  }
}

TEST(CaptureFile, RefusalsSayWhy) {
  const std::string text = toCaptureText(sample(false));
  const auto forged = [&](const char* old, const std::string& fresh) {
    return withNewChecksum(std::string(text).replace(text.find(old), std::strlen(old), fresh));
  };
  for (const auto& [file, why] : std::vector<std::pair<std::string, const char*>>{
           {"", "is empty"},
           {"{}", "no capture"},
           {text.substr(0, text.size() / 2), "truncated"},
           {text + "more", "follows the checksum"},
           {forged(R"("version":1)", R"("version":2)"), "not of version 1"},
           {forged("far", std::string(20000, 'x')), "line 6 is longer"},
           {forged(R"("far")", std::string(4000, '[') + std::string(4000, ']')), "line 6: it is nested"},
           {forged("16777216", "9999999999999"), "more than 8 GiB"},
           {forged("16777216", "-1"), "line 2: \"allocation\" is missing or is not a whole number"},
           {forged("16777216", "4096"), "buffer 0 does not fit"},
           {forged(R"("buffer":2,"offset":4000)", R"("buffer":7,"offset":4000)"), "record 1 names no place"},
           {forged(R"({"offset":12})", R"({"offset":140737488355328})"), "record 3 names no place"}}) {
    EXPECT_NE(refusalOf(file).find(why), std::string::npos) << why << ": " << refusalOf(file);
  }
}

// Under the sanitizers this also shows that what the reader lets through is safe to work on.
TEST(CaptureFile, ForgedFilesAreRefusedOrSound) {
  const std::vector<std::string> values{
      "0",     "1",   "3",    "-1", "4096", "65536",       "4294967295", "4294967296", "18446744073709551615",
      "1e999", "0.5", "null", "[]", "{}",   "\"\\ud800\"", "true"};
  int accepted = 0;
  const int rounds = test::roundsOf(3000);
  for (int seed = 0; seed < rounds; ++seed) {
    test::Dice dice(seed);
    std::string text = toCaptureText(sample(seed % 2 == 0));
    for (uint32_t edits = 1 + dice.below(3); edits != 0; --edits) {
      const size_t at = dice.below(text.size());
      const size_t number = text.find_first_of("0123456789", at);
      if (dice.oneIn(8)) {
        text.insert(at, text.substr(dice.below(text.size()), dice.below(200)));
      } else if (dice.oneIn(8)) {
        text.erase(at, dice.below(100));
      } else if (number != std::string::npos) {
        text.replace(number, text.find_first_not_of("0123456789", number) - number, dice.among(values));
      }
    }
    text = withNewChecksum(text);
    if (!refusalOf(text).empty()) continue;
    ++accepted;
    EXPECT_EQ(refusalOf(toCaptureText(compacted(captureOf(text)))), "") << text;
  }
  EXPECT_GT(accepted, rounds / 20);
  EXPECT_LT(accepted, rounds / 2);
}

TEST(Compaction, KeepsAliasesAlignmentAndOverruns) {
  Capture capture = compacted(sample(false));
  // The second record ends 32 bytes past its buffer.
  EXPECT_EQ(capture.allocations, (std::vector<uint64_t>{65536 + 64 + 4128, 65536}));
  ASSERT_EQ(capture.buffers.size(), 4U);
  EXPECT_EQ(capture.buffers[2].offset, 65536U + 64);
  ASSERT_EQ(capture.pages.size(), 1U);
  EXPECT_EQ(std::pair(capture.pages[0].offset, capture.pages[0].memory.offset),
            std::pair(uint64_t{1} << 20, uint64_t{0}));

  capture.records = {capture.records[1]};
  capture = compacted(capture);
  EXPECT_EQ(capture.allocations, std::vector<uint64_t>{64 + 4128});
  ASSERT_EQ(capture.buffers.size(), 1U);
  EXPECT_EQ(capture.buffers[0].name, "far");
  EXPECT_EQ(capture.records[0].source.buffer, 0U);
}

}  // namespace
}  // namespace copyguard
