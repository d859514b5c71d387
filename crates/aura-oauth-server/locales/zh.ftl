oauth-server-scope-openid = 确认你的身份
oauth-server-scope-profile = 查看你的姓名和头像
oauth-server-scope-email = 查看你的电子邮件地址
oauth-server-scope-offline = 在你退出登录后继续访问

oauth-server-consent-title = 允许此应用吗？
oauth-server-unverified = 未经验证
oauth-server-resource = 它将使用
oauth-server-scopes = 它将能够：
oauth-server-warning = 此应用是自行注册的，名称也由其自行设定。请仅在信任它时才允许。
oauth-server-destination = 你将被转到：
oauth-server-local-destination = 你将被转到此设备上的应用：
oauth-server-allow = 允许
oauth-server-deny = 拒绝
oauth-server-switch = 使用其他账户

oauth-server-device-title = 连接设备
oauth-server-device-code = 设备上显示的代码
oauth-server-device-check = 仅当此操作由你本人发起，且设备显示以下代码时才继续：
oauth-server-device-allowed = 设备已连接
oauth-server-device-denied = 设备未连接
oauth-server-close = 你可以关闭此页面。
oauth-server-sign-out-title = 要退出登录吗？
oauth-server-signed-out = 你已退出登录

oauth-server-apps = 已连接的应用
oauth-server-no-apps = 没有应用可以访问你的账户。
oauth-server-last-allowed = 上次允许：{ $when }
oauth-server-disconnect = 断开连接
oauth-server-disconnect-question = 断开此应用的连接吗？
oauth-server-disconnect-consequence = 它将无法再访问你的账户。
oauth-server-connected = 已连接一个应用
oauth-server-disconnected = 已断开一个应用的连接
oauth-server-reused = 某应用的令牌被重复使用，已被撤销

oauth-server-clients = 客户端
oauth-server-kind = 运行位置
oauth-server-confidential = 服务器上，使用密钥
oauth-server-public = 浏览器或原生应用中
oauth-server-device = 向用户显示代码的设备上
oauth-server-redirect-uris = 重定向地址，以空格分隔
oauth-server-create = 创建客户端
oauth-server-credentials = 请用以下信息配置客户端
oauth-server-shown-once = 密钥不会再次显示。
oauth-server-new-secret = 新密钥
oauth-server-new-secret-question = 更换此客户端的密钥吗？
oauth-server-new-secret-consequence = 旧密钥将失效。
oauth-server-delete = 删除客户端
oauth-server-delete-question = 删除此客户端吗？
oauth-server-delete-consequence = 它将无法再访问任何账户。
oauth-server-next-page = 下一页
oauth-server-created = 已创建客户端
oauth-server-changed = 已更改客户端
oauth-server-deleted = 已删除客户端

error-oauth-server-unknown-app = 将你转到此处的应用尚未注册
error-oauth-server-foreign-redirect = 该应用要求将你转到一个未注册的地址
error-oauth-server-bad-logout = 该应用的请求无效，因此不会将你转回该应用
error-oauth-server-too-many-apps = 已连接的应用过多，请先断开一个
error-oauth-server-too-many-clients = 客户端过多，请先删除一个
error-oauth-server-no-app = 未找到应用
error-oauth-server-user-code = 此代码有误、已使用或已过期
error-oauth-server-name = 必须为 1 至 100 个字符，且不能换行
error-oauth-server-redirect-uris = 最多 10 个不含片段的 URI：HTTPS、localhost 上的 HTTP 或应用自己的协议

mail-oauth-server-named = 应用“{ $name }”已获得你账户的访问权限。其权限范围为：{ $scopes }。
mail-oauth-server-unverified = 一个未经验证的应用已获得你账户的访问权限。其权限范围为：{ $scopes }。
mail-oauth-server-advice = 如果不是你本人操作，请立即重置密码。这会断开所有应用的连接。
