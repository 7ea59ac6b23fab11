#include "control/core/unpack.h"

#include <algorithm>
#include <array>
#include <vector>

#include "control/core/archive.h"
#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

constexpr std::size_t most_layers = 4;
constexpr std::size_t most_files = 100'000;
constexpr std::size_t most_listed = 300;

std::string base_name(const std::string& path) {
    return path.substr(path.rfind('/') + 1);
}

// What comes with a download, and is never the data.
bool is_clutter(const std::string& path) {
    const std::string name = lowercase(base_name(path));
    constexpr std::array starts = {".", "readme", "license", "licence", "copying", "changelog"};
    constexpr std::array ends = {".md",   ".pdf", ".png", ".jpg",    ".svg",
                                 ".html", ".py",  ".sh",  ".startup"};
    return std::ranges::any_of(starts,
                               [&](const char* start) { return name.starts_with(start); }) ||
           std::ranges::any_of(ends, [&](const char* end) { return name.ends_with(end); });
}

std::string listed(std::vector<std::string> paths) {
    std::ranges::sort(paths);
    std::string text;
    for (std::size_t index = 0; index < std::min(paths.size(), most_listed); ++index) {
        text += (index == 0 ? "" : ", ") + printable(paths[index].substr(0, 200));
    }
    const std::size_t more = paths.size() - std::min(paths.size(), most_listed);
    return more == 0 ? text : fmt::format("{} and {} more", text, more);
}

class Unpacker {
public:
    Unpacker(const std::string& source, const UnpackOptions& options)
        : source_(source), options_(options) {}

    Unpacked run(std::string bytes) {
        bytes = decompressed(std::move(bytes), source_);
        if (!is_archive(bytes)) {
            if (!options_.member.empty()) {
                throw InputError("{} is not an archive; leave out {}", source_, options_.option);
            }
            return {std::move(bytes), source_};
        }
        const std::vector<std::string> paths = list_files(bytes);
        const std::size_t index = options_.member.empty() ? only_one(bytes, paths) : named(paths);
        Unpacked result = {.source = fmt::format("{} in {}", excerpt(paths[index]), source_)};
        result.bytes = decompressed(extract(bytes, index, source_), result.source);
        if (is_archive(result.bytes)) {
            throw InputError("{} is an archive itself; take it out first", result.source);
        }
        if (options_.member.empty() && paths.size() > 1) {
            result.note = fmt::format("read {}, and passed over {}", result.source,
                                      counted(paths.size() - 1, "other file"));
        }
        return result;
    }

private:
    [[noreturn]] void refuse_size() const {
        throw InputError("{} unpacks to more than the limit of {} MiB", source_,
                         options_.limit >> 20);
    }

    // Past `kept` bytes, the first pass only measures, so that refusing a bomb takes little memory.
    std::string extract(std::string_view packed, std::size_t index,
                        const std::string& source) const {
        const auto expand = [&](const std::function<void(std::string_view)>& take) {
            ArchiveReader reader(packed, source);
            for (std::size_t at = 0; reader.next(); ++at) {
                if (at == index) {
                    reader.read(take);
                    return;
                }
            }
        };
        const std::size_t kept = options_.limit / 16;
        std::string output;
        std::size_t size = 0;
        expand([&](std::string_view piece) {
            size += piece.size();
            if (size > options_.limit) {
                refuse_size();
            }
            output += size <= kept ? piece : "";
        });
        if (size > kept) {
            output.clear();
            output.reserve(size);
            expand([&](std::string_view piece) { output += piece; });
        }
        return output;
    }

    std::string decompressed(std::string bytes, const std::string& source) const {
        for (std::size_t layers = 0; is_compressed(bytes); ++layers) {
            if (layers == most_layers) {
                throw InputError("{} is compressed more than {} times over; unpack it first",
                                 source, most_layers);
            }
            bytes = extract(bytes, 0, source);
        }
        return bytes;
    }

    // Also holds all files together to the limit, and keeps their sizes.
    std::vector<std::string> list_files(std::string_view bytes) {
        std::vector<std::string> paths;
        ArchiveReader reader(bytes, source_);
        while (std::optional<std::string> path = reader.next()) {
            if (*path == "[Content_Types].xml" || *path == "META-INF/manifest.xml") {
                throw InputError("{} is a spreadsheet or another document; save it as CSV",
                                 source_);
            }
            if (paths.size() == most_files) {
                throw InputError("{} holds more files than the limit of {}", source_, most_files);
            }
            paths.push_back(path->substr(path->starts_with("./") ? 2 : 0));
            spend(path->size());
            reader.read([&](std::string_view piece) { spend(piece.size()); });
        }
        if (paths.empty()) {
            throw InputError("{} is an archive without files", source_);
        }
        return paths;
    }

    void spend(std::size_t bytes) {
        spent_ += bytes;
        if (spent_ > options_.limit) {
            refuse_size();
        }
    }

    std::size_t named(const std::vector<std::string>& paths) const {
        const std::string wanted =
            options_.member.substr(options_.member.starts_with("./") ? 2 : 0);
        // A tar file that was added to has the newest copy last.
        const auto exact = std::find(paths.rbegin(), paths.rend(), wanted);
        if (exact != paths.rend()) {
            return paths.rend() - exact - 1;
        }
        std::vector<std::string> matches = paths;
        std::erase_if(matches,
                      [&](const std::string& path) { return !path.ends_with("/" + wanted); });
        if (matches.size() == 1) {
            return std::ranges::find(paths, matches.front()) - paths.begin();
        }
        throw InputError("{} holds {} file '{}'; give {} one of {}{}", source_,
                         matches.empty() ? "no" : "more than one", excerpt(wanted), options_.option,
                         listed(matches.empty() ? paths : matches),
                         matches.empty() ? did_you_mean(wanted, paths) : "");
    }

    bool suits(ArchiveReader& reader, const std::string& path) {
        std::string bytes;
        reader.read([&](std::string_view piece) { bytes += piece; });
        if (is_compressed(bytes)) {
            bytes = decompressed(std::move(bytes), fmt::format("{} in {}", excerpt(path), source_));
            spend(bytes.size());
        }
        return is_archive(bytes) || options_.suits(bytes);
    }

    std::size_t only_one(std::string_view bytes, const std::vector<std::string>& paths) {
        std::vector<std::size_t> candidates;
        for (std::size_t index = 0; index < paths.size(); ++index) {
            if (paths.size() == 1 || !is_clutter(paths[index])) {
                candidates.push_back(index);
            }
        }
        if (candidates.size() > 1 && options_.suits) {
            std::vector<std::size_t> suitable;
            ArchiveReader reader(bytes, source_);
            for (std::size_t index = 0; reader.next(); ++index) {
                if (!is_clutter(paths[index]) && suits(reader, paths[index])) {
                    suitable.push_back(index);
                }
            }
            candidates = suitable.empty() ? candidates : suitable;
        }
        if (candidates.size() == 1) {
            return candidates.front();
        }
        std::vector<std::string> choices;
        for (const std::size_t index : candidates) {
            choices.push_back(paths[index]);
        }
        choices = choices.empty() ? paths : choices;
        throw InputError("{} holds {} to choose from: {}; {}", source_,
                         counted(choices.size(), "file"), listed(choices),
                         options_.option.empty()
                             ? "take out the one that you want"
                             : fmt::format("name one with {0}, as in {0} '{1}'", options_.option,
                                           printable(choices.front().substr(0, 200))));
    }

    const std::string& source_;
    const UnpackOptions& options_;
    std::size_t spent_ = 0;
};

}  // namespace

Unpacked unpack_member(std::string bytes, const std::string& source, const UnpackOptions& options) {
    return Unpacker(source, options).run(std::move(bytes));
}

std::string unpack(std::string bytes, const std::string& source, std::size_t limit) {
    return unpack_member(std::move(bytes), source, {.limit = limit}).bytes;
}

}  // namespace waypost
