// The demands of an SNDlib network, in its native format or in XML. The network's own nodes and
// links are passed over, so the topology's file can serve as the demands file too.
#include <fmt/core.h>

#include <algorithm>
#include <pugixml.hpp>

#include "control/core/text.h"
#include "control/demands/readers.h"
#include "control/topology/formats/xml.h"

namespace waypost {
namespace {

// Takes a line from the text, and returns its words without a comment. Brackets and the equals sign
// are words of their own.
std::vector<std::string_view> take_words(std::string_view& text) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    std::vector<std::string_view> words;
    constexpr std::size_t most_words = 16;
    while (words.size() < most_words) {
        line.remove_prefix(std::min(line.size(), line.find_first_not_of(" \t")));
        if (line.empty() || line.starts_with('#')) {
            break;
        }
        words.push_back(line.substr(0, std::max<std::size_t>(1, line.find_first_of(" \t()="))));
        line.remove_prefix(words.back().size());
    }
    return words;
}

bool opens(const std::vector<std::string_view>& words, std::string_view section) {
    return words.size() >= 2 && words[0] == section && words[1] == "(" &&
           (words.size() == 2 || words[2] == ")");
}

std::string_view text_of_child(pugi::xml_node parent, std::string_view name) {
    return trimmed(child_named(parent, name).text().get());
}

}  // namespace

bool is_sndlib_native(std::string_view text) {
    std::vector<std::string_view> words;
    while (words.empty() && !text.empty()) {
        words = take_words(text);
    }
    return !words.empty() && (lowercase(words[0]) == "?sndlib" || opens(words, "META") ||
                              opens(words, "NODES") || opens(words, "DEMANDS"));
}

void read_sndlib_native_demands(std::string_view text, DemandCollector& collector) {
    std::string_view section;
    for (std::size_t line = 1; !text.empty(); ++line) {
        const std::vector<std::string_view> words = take_words(text);
        collector.at_line(line);
        if (words.empty()) {
            continue;
        }
        if (words[0] == ")") {
            section = {};
        } else if (section == "DEMANDS") {
            if (words.size() < 7 || words.size() > 8 || words[1] != "(" || words[4] != ")") {
                collector.fail(
                    "expected `id ( source target ) routing_unit demand_value max_path_length`, or "
                    "the `)` that ends DEMANDS");
            }
            const Node from = collector.node(words[2]);
            const Node to = collector.node(words[3]);
            collector.add(from, to, collector.rate(words[6]));
        } else if (words.size() == 2 && (opens(words, "DEMANDS") || opens(words, "META"))) {
            section = words[0];
        } else if (section == "META" && words.size() == 3 && words[0] == "unit") {
            collector.name_unit(words[2]);
        }
    }
    if (section == "DEMANDS") {
        collector.fail("expected the `)` that ends DEMANDS; the file seems to be cut short");
    }
}

// pugixml loads no DTD and expands no entity that one declares.
void read_sndlib_xml_demands(std::string_view text, DemandCollector& collector) {
    std::size_t counted = 0;
    std::size_t line = 1;
    const auto move_to = [&](std::ptrdiff_t offset) {
        const std::size_t end = std::clamp<std::size_t>(offset, counted, text.size());
        line += std::ranges::count(text.substr(counted, end - counted), '\n');
        counted = end;
        collector.at_line(line);
    };
    pugi::xml_document document;
    const pugi::xml_parse_result parsed =
        document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!parsed) {
        move_to(parsed.offset);
        collector.fail("expected well-formed XML: " + lowercase(parsed.description()));
    }
    const pugi::xml_node network = document.document_element();
    if (local_name(network) != "network") {
        collector.fail(fmt::format("expected SNDlib's <network> with its <demands>, found <{}>",
                                   excerpt(network.name())));
    }
    collector.name_unit(text_of_child(child_named(network, "meta"), "unit"));
    for (const pugi::xml_node demand : child_named(network, "demands").children()) {
        if (local_name(demand) != "demand") {
            continue;
        }
        move_to(demand.offset_debug());
        for (const char* part : {"source", "target", "demandValue"}) {
            if (text_of_child(demand, part).empty()) {
                collector.fail(fmt::format("expected <{}> in each <demand>", part));
            }
        }
        const Node from = collector.node(text_of_child(demand, "source"));
        const Node to = collector.node(text_of_child(demand, "target"));
        collector.add(from, to, collector.rate(text_of_child(demand, "demandValue")));
    }
}

}  // namespace waypost
