#include "base/messages/message.h"

#include <gtest/gtest.h>

#include <random>

#include "base/messages/json.h"
#include "base/rules/rule.h"

namespace copyguard {
namespace {

TEST(MessageIdNumber, IsTheKhronosLayers) {
  EXPECT_EQ(messageIdNumber("VUID-vkCmdSetScissor-firstScissor-00593"), 0x603fac6b);
}

TEST(Printable, KeepsTextAndEscapesTheRest) {
  EXPECT_EQ(printable("é 日本 😀 \"<\\"), "é 日本 😀 \"<\\");
  EXPECT_EQ(printable("\t\x7f\xc2\x9b"), R"(\x09\x7f\xc2\x9b)");
  EXPECT_EQ(printable("\xed\xa0\x80 \xe0\x80\x80 \xf4\x90\x80\x80 \xe6\x97"),
            R"(\xed\xa0\x80 \xe0\x80\x80 \xf4\x90\x80\x80 \xe6\x97)");
  EXPECT_EQ(printable("a\nb\r", true), "a\nb\\x0d");
}

TEST(Printable, MakesAnyBytesValidJsonAndIsStable) {
  std::mt19937 random(5);
  for (int round = 0; round < 5000; ++round) {
    std::string bytes(random() % 8, '\0');
    for (char& byte : bytes) byte = static_cast<char>(random() % 3 == 0 ? random() : 0x80 + random() % 0x75);
    const std::string text = printable(bytes);
    ASSERT_EQ(Json::parse(Json(text).dump()), text);
    ASSERT_EQ(printable(text), text);
  }
}

}  // namespace
}  // namespace copyguard
