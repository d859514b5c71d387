-- Sends each header value in a file in turn, and ends with one line of figures. A line may start with
-- its own path and a tab.

---@type string[], integer
local requests, at = {}, 0

---@param args string[] the file, how far into it to begin, from 0 to 1, and the header's name
function init(args)
  local middle = " HTTP/1.1\r\nHost: localhost\r\n" .. args[3] .. ": "
  for line in io.lines(args[1]) do
    local path, value = line:match("^(.*)\t(.*)$")
    requests[#requests + 1] = "GET " .. (path or wrk.path) .. middle .. (value or line) .. "\r\n\r\n"
  end
  at = math.floor(#requests * tonumber(args[2]))
end

---@return string
function request()
  at = at % #requests + 1
  return requests[at]
end

---@param summary table
---@param latency table
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(50), latency:percentile(99),
    errors.connect + errors.read + errors.write + errors.status + errors.timeout)
end
