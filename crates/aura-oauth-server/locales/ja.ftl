oauth-server-scope-openid = あなたが誰であるかを確認する
oauth-server-scope-profile = 名前と写真を見る
oauth-server-scope-email = メールアドレスを見る
oauth-server-scope-offline = ログアウト後もアクセスを続ける

oauth-server-consent-title = このアプリを許可しますか？
oauth-server-unverified = 未確認
oauth-server-resource = 利用先：
oauth-server-scopes = 許可される操作：
oauth-server-warning = このアプリは自ら登録し、名前も自ら付けたものです。信頼できる場合にのみ許可してください。
oauth-server-destination = 移動先：
oauth-server-local-destination = この端末上のアプリに移動します：
oauth-server-allow = 許可
oauth-server-deny = 拒否
oauth-server-switch = 別のアカウントを使う

oauth-server-device-title = デバイスを接続
oauth-server-device-code = デバイスに表示されているコード
oauth-server-device-check = ご自身で開始した操作で、デバイスに次のコードが表示されている場合にのみ続行してください：
oauth-server-device-allowed = デバイスを接続しました
oauth-server-device-denied = デバイスは接続されませんでした
oauth-server-close = このページは閉じてかまいません。
oauth-server-sign-out-title = ログアウトしますか？
oauth-server-signed-out = ログアウトしました

oauth-server-apps = 連携アプリ
oauth-server-no-apps = アカウントにアクセスできるアプリはありません。
oauth-server-last-allowed = 最終許可：{ $when }
oauth-server-disconnect = 連携を解除
oauth-server-disconnect-question = このアプリの連携を解除しますか？
oauth-server-disconnect-consequence = アカウントにアクセスできなくなります。
oauth-server-connected = アプリが連携されました
oauth-server-disconnected = アプリの連携が解除されました
oauth-server-reused = アプリのトークンが二度使われたため、取り消されました

oauth-server-clients = クライアント
oauth-server-kind = 実行場所
oauth-server-confidential = サーバー上（シークレットあり）
oauth-server-public = ブラウザーまたはネイティブアプリ
oauth-server-device = コードを表示するデバイス
oauth-server-redirect-uris = リダイレクト先（スペース区切り）
oauth-server-create = クライアントを作成
oauth-server-credentials = 次の値をクライアントに設定してください
oauth-server-shown-once = シークレットは再表示されません。
oauth-server-new-secret = 新しいシークレット
oauth-server-new-secret-question = このクライアントのシークレットを置き換えますか？
oauth-server-new-secret-consequence = 古いものは使えなくなります。
oauth-server-delete = クライアントを削除
oauth-server-delete-question = このクライアントを削除しますか？
oauth-server-delete-consequence = すべてのアカウントにアクセスできなくなります。
oauth-server-next-page = 次のページ
oauth-server-created = クライアントを作成しました
oauth-server-changed = クライアントを変更しました
oauth-server-deleted = クライアントを削除しました

error-oauth-server-unknown-app = このページに誘導したアプリは登録されていません
error-oauth-server-foreign-redirect = アプリが未登録のアドレスへの移動を求めました
error-oauth-server-bad-logout = アプリのリクエストが無効なため、アプリには戻りません
error-oauth-server-too-many-apps = 連携アプリが多すぎます。先にどれかを解除してください
error-oauth-server-too-many-clients = クライアントが多すぎます。先にどれかを削除してください
error-oauth-server-no-app = アプリが見つかりません
error-oauth-server-user-code = このコードは誤っているか、使用済みか、期限切れです
error-oauth-server-name = 1行で1〜100文字にしてください
error-oauth-server-redirect-uris = フラグメントのない URI を10個まで：HTTPS、localhost の HTTP、またはアプリ独自のスキーム

mail-oauth-server-named = アプリ「{ $name }」にアカウントへのアクセスが許可されました。権限：{ $scopes }。
mail-oauth-server-unverified = 未確認のアプリにアカウントへのアクセスが許可されました。権限：{ $scopes }。
mail-oauth-server-advice = お心当たりがない場合は、今すぐパスワードを再設定してください。すべてのアプリの連携が解除されます。
