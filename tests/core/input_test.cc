// Files, packing, encodings and text.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "control/core/decode.h"
#include "control/core/files.h"
#include "control/core/json.h"
#include "control/core/text.h"
#include "control/core/unpack.h"
#include "tests/support/program.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

TEST(Text, ControlCharactersBecomeVisibleAndOtherScriptsStay) {
    EXPECT_EQ(printable("a\x1b[2J\n\xc2\x9b\xff東京"), "a\\x1b[2J\\x0a\\u009b\\xff東京");
    EXPECT_EQ(printable("\xc0\x9b"), "\\xc0\\x9b");
    const std::string name = "\x1b\x7f\xc2\x9b é";
    EXPECT_EQ(json_text(name), "\"\\u001b\\u007f\\u009b é\"");
    EXPECT_EQ(parse_json(json_text(name)), name);
}

TEST(Text, SuggestsOnlyWhatIsNear) {
    EXPECT_EQ(did_you_mean("chicgo", {"Denver", "Chicago"}), "; did you mean 'Chicago'?");
    EXPECT_EQ(did_you_mean("Paris", {"Denver", "Chicago"}), "");
}

TEST(Json, RefusesDeepNestingButNotBracketsInStrings) {
    EXPECT_REFUSAL(parse_json(std::string(100000, '[')), "nested deeper");
    EXPECT_TRUE(parse_json("\"\\\"" + std::string(1000, '[') + "\"").is_string());
    EXPECT_REFUSAL(parse_json("{\n\"a\": }"), "line 2");
}

TEST(Files, AWriteKeepsPermissionsAndSymbolicLinks) {
    const test::Scratch scratch;
    const std::string real = scratch.write("real", "old");
    std::filesystem::permissions(real, std::filesystem::perms::owner_all);
    std::filesystem::create_symlink(real, scratch.path("link"));
    write_atomically(scratch.path("link"), "new");
    EXPECT_EQ(read_file(real), "new");
    EXPECT_EQ(std::filesystem::status(real).permissions(), std::filesystem::perms::owner_all);
    EXPECT_REFUSAL(read_file(real, 2), "larger than the limit");
    EXPECT_REFUSAL(read_file(scratch.path("")), "Is a directory");
    EXPECT_REFUSAL(write_atomically(scratch.path("no/such"), ""), "a folder that exists");
}

TEST(Unpack, ReadsEveryStreamAndRefusesDamageAndBombs) {
    const std::string text = std::string(300000, 'a') + "\n";
    for (const char* packer : {"gzip", "bzip2"}) {
        const test::Outcome packing = test::run({packer}, text);
        if (packing.status == 127) {
            SKIP_OR_FAIL(std::string(packer) + " is not installed");
        }
        const std::string& packed = packing.out;
        EXPECT_EQ(unpack(packed + packed, "f"), text + text);
        EXPECT_EQ(unpack(packed, "f", text.size()), text);
        EXPECT_REFUSAL(unpack(packed, "f", text.size() - 1), "more than the limit");
        EXPECT_REFUSAL(unpack(packed.substr(0, packed.size() - 3), "f"), "truncated");
        EXPECT_REFUSAL(unpack(packed + packed.substr(1), "f"), "damaged");
        std::string altered = packed;
        altered[altered.size() - 6] ^= 1;
        EXPECT_REFUSAL(unpack(altered, "f"), "damaged");
    }
    EXPECT_EQ(unpack("BZh1 BZh2 and so on\n", "f"), "BZh1 BZh2 and so on\n");
}

TEST(Decode, EveryEncodingAndLineEndGivesTheSameText) {
    for (const std::string& bytes :
         {"é a\n"s, "\xEF\xBB\xBFé a\r\n"s, "é a\r"s, "\xE9 a\n"s, "\xFF\xFE\xE9\0 \0a\0\n\0"s,
          "\xFE\xFF\0\xE9\0 \0a\0\n"s, "\xE9\0 \0a\0\n\0"s}) {
        EXPECT_EQ(decode(bytes, "f").text, "é a\n");
    }
    EXPECT_THAT(decode("a\n\xE9", "f").note, HasSubstr("line 2 is not UTF-8"));
    EXPECT_EQ(decode("\xE9", "f", "Windows-1251").text, "й");
    EXPECT_THAT(decode("<?xml version='1.0' encoding='KOI8-R'?>\xCA", "f").text, HasSubstr("й"));
}

TEST(Decode, RefusesWhatCannotBeRead) {
    EXPECT_REFUSAL(decode("é\n\xE9\n", "f"), "f, line 2: not UTF-8");
    EXPECT_REFUSAL(decode("a b\nc\0d\n"s, "f"), "line 2: expected text");
    EXPECT_REFUSAL(decode("\xFF\xFEx", "f"), "not valid UTF-16LE");
    EXPECT_REFUSAL(decode("a", "f", "klingon"), "unknown encoding");
}

}  // namespace
}  // namespace waypost
