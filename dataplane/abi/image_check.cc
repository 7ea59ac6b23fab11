#include "dataplane/abi/image_check.h"

#include <algorithm>
#include <functional>
#include <string>
#include <unordered_set>

#include "dataplane/abi/image.h"
#include "dataplane/abi/state.h"

namespace waypost {
namespace {

using Span = std::span<const std::uint32_t>;

void require(bool condition, const char* complaint) {
    if (!condition) {
        throw BadImage(std::string("the table image is damaged: ") + complaint +
                       "; make it again from the plan");
    }
}

class ImageChecker {
public:
    ImageChecker(Span image, std::uint32_t slot_count) : image_(image), slot_count_(slot_count) {}

    std::vector<std::uint32_t> check() {
        const Span head = words(0, WP_IMAGE_ROOT);
        require(head[WP_IMAGE_FORMAT] == WP_IMAGE_MAGIC || is_protected(), "it has another format");
        require(image_.size() <= WP_MAX_IMAGE_WORDS, "it is too long");
        require(head[WP_IMAGE_KIND] >= WP_KIND_INTERVAL && head[WP_IMAGE_KIND] <= WP_KIND_LEGS,
                "its kind is unknown");
        require(head[WP_IMAGE_KEY_WORD] <= 1, "its key is not one of the first two words");
        check_slots(counted(head[WP_IMAGE_PORTS]));
        if (is_protected()) {
            check_detours(head[WP_IMAGE_PORTS] + 1 + image_[head[WP_IMAGE_PORTS]]);
        }
        add_table(WP_IMAGE_ROOT);
        // Checking a table finds more of them.
        for (std::size_t done = 0; done < tables_.size(); ++done) {
            check_table(tables_[done]);
        }
        return tables_;
    }

private:
    bool is_protected() const { return image_[WP_IMAGE_FORMAT] == WP_IMAGE_PROTECTED; }

    Span words(std::uint64_t offset, std::uint64_t count) const {
        require(offset + count <= image_.size(), "a record runs past its end");
        return image_.subspan(offset, count);
    }

    Span counted(std::uint64_t offset) const { return words(offset + 1, words(offset, 1)[0]); }

    void check_slots(Span slots) const {
        for (const std::uint32_t slot : slots) {
            require(slot != 0 && slot < slot_count_, "it names a link that does not exist");
        }
    }

    void add_table(std::uint32_t offset) {
        if (known_.insert(offset).second) {
            tables_.push_back(offset);
        }
    }

    Span actions_of(std::uint32_t offset) {
        const Span keys = counted(offset);
        // Tables do not overlap, which also bounds the time that this check takes.
        table_words_ += 2 * keys.size();
        require(table_words_ <= image_.size(), "its tables overlap");
        require(!keys.empty() && keys[0] == 0, "a table does not start at 0");
        require(std::adjacent_find(keys.begin(), keys.end(), std::greater_equal()) == keys.end(),
                "a table is out of order");
        return words(offset + 1 + keys.size(), keys.size());
    }

    void check_table(std::uint32_t offset) {
        // A node on a detour asks such tables before it knows whether the frame leaves it.
        const bool keeps_header = is_protected() && wp_is_memoryless(image_[WP_IMAGE_KIND]) != 0;
        for (const std::uint32_t action : actions_of(offset)) {
            require(!keeps_header || wp_verb_of(action) < WP_REWRITE, "its kind rewrites nothing");
            check_action(action);
        }
    }

    void check_detours(std::uint32_t table) {
        for (const std::uint32_t offset : actions_of(table)) {
            if (offset != 0) {
                const Span detour = words(offset, WP_DETOUR_WORDS);
                check_slots(detour.first(WP_DETOUR_LINKS));
                require(detour[WP_DETOUR_LINKS] - 1 < WP_MAX_HOPS &&
                            counted(offset + WP_DETOUR_WORDS).size() - 1 < WP_MAX_WORDS,
                        "a detour does not fit a header");
            }
        }
    }

    void check_action(std::uint32_t action) {
        const std::uint32_t record = wp_offset_of(action);
        switch (wp_verb_of(action)) {
            case WP_SEND:
                return check_slots({&action, 1});
            case WP_DELIVER:
            case WP_HEADER_PORT:
                return;
            case WP_NO_ROUTE:
                return require(record != WP_NO_DROP && record < WP_DROP_COUNT, "a drop is unnamed");
            case WP_SPREAD:
                require(!counted(record).empty(), "a group of ports is empty");
                return check_slots(counted(record));
            case WP_ACROSS:
                return check_slots(words(record, 2));
            case WP_DESCEND:
                return add_table(record);
            case WP_REWRITE:
                require(counted(record + 2).size() < WP_MAX_WORDS, "a rewrite is too long");
                if (image_[record] != wp_action(WP_AGAIN, 0)) {
                    check_slots(words(record, 1));
                }
                return;
            case WP_STRIP:
                require(words(record, 2)[1] <= WP_MAX_PREFIX_BITS, "it strips too many bits");
                return check_slots(words(record, 1));
            default:
                return require(false, "an action is unknown");
        }
    }

    Span image_;
    std::uint32_t slot_count_;
    std::uint64_t table_words_ = 0;
    std::vector<std::uint32_t> tables_;
    std::unordered_set<std::uint32_t> known_;
};

}  // namespace

std::vector<std::uint32_t> check_image(Span image, std::uint32_t slot_count) {
    return ImageChecker(image, slot_count).check();
}

void check_directory(Span directory) {
    require(directory.size() >= WP_DIRECTORY_ENTRIES, "its directory is cut short");
    const std::uint64_t stride = directory[WP_DIRECTORY_STRIDE];
    require(stride >= 1 && stride <= WP_MAX_WORDS + 1 &&
                directory.size() == WP_DIRECTORY_ENTRIES + stride * directory[WP_DIRECTORY_HOSTS],
            "its directory has the wrong length");
    for (std::size_t entry = WP_DIRECTORY_ENTRIES; entry < directory.size(); entry += stride) {
        require(directory[entry] < stride, "an address in its directory is too long");
    }
}

}  // namespace waypost
