// The rates of a table or a matrix of demands, which are known only once all of them are seen.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "control/demands/collector.h"
#include "control/topology/decimals.h"

namespace waypost {

class WrittenRates {
public:
    WrittenRates(DemandCollector& collector, char delimiter)
        : collector_(collector), delimiter_(delimiter) {}

    // The unit of bare numbers, if the heading names one, as "Rate (Mbit/s)" does.
    void take_unit_from(const std::string& heading);
    // `unit` is what a column of units has for this rate.
    void add(Node from, Node to, std::string_view text, std::size_t line,
             std::string_view unit = "");
    // Hands all to the collector.
    void finish();

private:
    struct Entry {
        Node from;
        Node to;
        Readings rate;
    };

    double factor_of(std::string_view spelled);

    DemandCollector& collector_;
    char delimiter_;
    std::optional<RateUnit> column_unit_;
    std::optional<bool> with_units_;  // nothing before the first rate
    DecimalMark mark_;
    std::vector<Entry> entries_;
    std::size_t unread_ = 0;
    DecimalMark::Remark first_unread_;
};

// "Rate (Mbit/s)" has the words "Rate" and "Mbit/s".
std::vector<std::string> heading_words(std::string heading);
std::optional<RateUnit> rate_unit_in(const std::string& heading);

}  // namespace waypost
