-- Attaches Neovim's own client, mends the race without saving, and prints what it saw as JSON.
local client = vim.lsp.start_client({
  name = "locksight",
  cmd = { vim.env.NODE, vim.env.LOCKSIGHT, "lsp", "--stdio" },
  root_dir = vim.fn.getcwd(),
})
vim.lsp.buf_attach_client(0, client)

local function lines_with(code)
  local lines = {}
  for _, diagnostic in ipairs(vim.diagnostic.get(0)) do
    if (diagnostic.code or diagnostic.user_data.lsp.code) == code then
      table.insert(lines, diagnostic.lnum + 1)
    end
  end
  return lines
end

local seen = {}
vim.wait(60000, function() return #lines_with("data-race") > 0 end)
seen.races = lines_with("data-race")

local line = vim.fn.search("fees -= 2")
local place = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = line - 1, character = 5 } }
vim.wait(60000, function()
  local hover = vim.lsp.buf_request_sync(0, "textDocument/hover", place, 10000)[client].result
  seen.hover = hover and hover.contents.value
  return hover ~= nil
end)

vim.api.nvim_buf_set_lines(0, line - 1, line, true, {})
vim.wait(60000, function() return #lines_with("data-race") == 0 end)
seen.racesAfterEdit = #lines_with("data-race")
seen.cycleSitesAfterEdit = #lines_with("lock-order")

-- Neovim tells the server nothing of this file.
vim.fn.writefile({ "" }, "extra.h")
vim.api.nvim_buf_set_lines(0, line - 1, line - 1, true, { '#include "extra.h"' })
vim.wait(1000)
vim.fn.writefile({ "fees -= 2;" }, "extra.h")
vim.wait(60000, function() return #vim.diagnostic.get(vim.fn.bufadd("extra.h")) > 0 end)
seen.problemsInSavedHeader = #vim.diagnostic.get(vim.fn.bufadd("extra.h"))

io.stdout:write(vim.fn.json_encode(seen))
vim.cmd("qa!")
