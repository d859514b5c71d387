usernames = 用户名
usernames-or-email = 邮箱或用户名
usernames-title = 您的用户名
usernames-hint = 3 至 32 个文字或数字。留空则不设置用户名。
usernames-none = 您尚未设置用户名。
usernames-choose = 设置用户名
usernames-change = 更改用户名
usernames-saved = 用户名已保存。
usernames-removed = 用户名已移除。

error-usernames-length = 须为 3 至 32 个字符
error-usernames-characters = 只能包含文字、数字、英文句点、连字符和下划线
error-usernames-separator = 英文句点、连字符和下划线必须位于文字或数字之间
error-usernames-letter = 须至少包含一个字母或其他文字
error-usernames-alphabets = 不能混用不同书写系统的文字
error-usernames-reserved = 此用户名已被系统保留
error-usernames-taken = 此用户名已被使用

mail-usernames-subject = 您的用户名已更改
mail-usernames-now = 您账号的用户名现为 { $name }。
mail-usernames-changed = 您账号的用户名已更改。
mail-usernames-removed = 您账号的用户名已移除。
mail-usernames-advice = 如果这不是您本人的操作，请立即重置密码。您始终可以使用邮箱地址登录。
