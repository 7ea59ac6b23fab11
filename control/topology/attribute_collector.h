// Gathers the delays and rates among the attributes of links, while a file is read.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "control/topology/decimals.h"
#include "control/topology/link_attributes.h"

namespace waypost {

class AttributeCollector {
public:
    // An attribute of the next link. `unit` is that of a bare number, where the file gives one.
    void add(std::string_view name, std::string_view text, std::string_view unit);
    // The link that the attributes since the last call belong to. `describe` names it.
    void assign(Node a, Node b, std::size_t line, const std::function<std::string()>& describe);

    // The decimal mark on which the delays and rates agree, or 0.
    char shown_mark() const;
    LinkAttributes finish(const DecimalHints& hints, std::vector<std::string>& notes) &&;

private:
    struct Entry {
        Node low;
        Node high;
        Readings value;
    };
    struct Column {
        LinkAttribute attribute;
        std::string named_unit;
        std::string sample;
        bool is_label = false;     // as the Zoo's: "10 Gbps" here, and "Lit Fibre" there
        bool is_declared = false;  // its name or the format says that it holds delays or rates
        std::size_t measured = 0;  // cells with a known unit
        std::size_t prose = 0;     // cells of other text
        std::size_t unread = 0;
        DecimalMark::Remark first_unread;
        std::size_t flaw_line = 0;
        DecimalMark mark;
        std::vector<Entry> entries;

        bool is_kept() const;
    };
    struct Pending {
        std::size_t column;
        std::string text;
        Readings value;
        const char* flaw = nullptr;
    };

    Column* column_of(std::string_view name, std::string_view text);
    static void settle(Column& column, const DecimalHints& hints, std::vector<std::string>& notes);

    std::vector<Column> columns_;
    std::unordered_map<std::string, std::size_t> by_name_;  // in lower case
    std::vector<Pending> pending_;
    bool overflowed_ = false;
};

}  // namespace waypost
