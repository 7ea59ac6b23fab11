// The limits of control groups, in a folder that is laid out as the kernel's.
#include "control/core/memory.h"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/program.h"

namespace waypost {
namespace {

class GroupLimit : public testing::Test {
protected:
    void set(const std::filesystem::path& file, const std::string& value) {
        std::filesystem::create_directories(scratch.path(file.parent_path()));
        scratch.write(file, value + "\n");
    }
    double limit_in(const std::string& memberships) {
        return group_memory_limit(scratch.path(""), scratch.write("cgroup", memberships));
    }

    test::Scratch scratch;
};

TEST_F(GroupLimit, IsTheLeastOfTheGroupAndOfAllAboveIt) {
    set("user/memory.max", "3000");
    set("user/job/memory.max", "max");
    set("user/job/step/memory.max", "5000");
    set("user/other/memory.max", "1000");
    EXPECT_EQ(limit_in("0::/user/job/step\n"), 3000);
    EXPECT_EQ(limit_in("0::/user/other\n"), 1000);
    EXPECT_TRUE(std::isinf(limit_in("0::/\n")));
    // In a container, the mount starts at the container's own group.
    set("memory.max", "2000");
    EXPECT_EQ(limit_in("0::/\n"), 2000);
    EXPECT_EQ(limit_in("0::/user/job/step\n"), 2000);
}

TEST_F(GroupLimit, NestsInVersionOneToo) {
    set("memory/memory.limit_in_bytes", "9000");
    set("memory/batch/memory.limit_in_bytes", "4000");
    set("memory/batch/job/memory.limit_in_bytes", "8000");
    EXPECT_EQ(limit_in("5:cpu:/elsewhere\n4:memory:/batch/job\n0::/\n"), 4000);
    EXPECT_EQ(limit_in("4:memory:/not/mounted/here\n"), 9000);
}

}  // namespace
}  // namespace waypost
