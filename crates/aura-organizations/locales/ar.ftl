organizations = المؤسسات
organizations-one = المؤسسة
organizations-text = تتيح لك المؤسسة العمل مع أشخاص آخرين.
organizations-yours = مؤسساتك
organizations-none = لست عضوًا في أي مؤسسة. أنشئ واحدة، أو اطلب دعوة من أحد.
organizations-create = إنشاء مؤسسة
organizations-slug = الاسم المختصر
organizations-slug-hint = يُستخدم في الروابط. اتركه فارغًا ليُشتق من الاسم.
organizations-slug-warning = إذا غيّرته، تتوقف الروابط التي تحمل الاسم القديم عن العمل.
organizations-leave = مغادرة
organizations-leave-question = هل تريد مغادرة هذه المؤسسة؟
organizations-leave-consequence = ستحتاج إلى دعوة للعودة.
organizations-left = لقد غادرت المؤسسة.
organizations-next-page = الصفحة التالية
organizations-settings = الإعدادات
organizations-saved = تم حفظ تغييراتك.
organizations-go-home = الانتقال إلى { $name }
organizations-second-factor = اشتراط عامل ثانٍ
organizations-second-factor-text = يجب على الأعضاء تسجيل الدخول بتطبيق مصادقة أو بمفتاح مرور.
organizations-delete = حذف المؤسسة
organizations-delete-confirm = اكتب اسمها المختصر للتأكيد

organizations-members = الأعضاء
organizations-role = الدور
organizations-role-owner = مالك
organizations-role-admin = مسؤول
organizations-role-member = عضو
organizations-remove-question = هل تريد إزالة هذا العضو؟
organizations-remove-consequence = سيفقد حق الوصول فورًا.
organizations-removed = تمت إزالة العضو.
organizations-hand-over = نقل الملكية
organizations-hand-over-question = هل تريد نقل ملكية المؤسسة إلى هذا العضو؟
organizations-hand-over-consequence = سيصبح مالكًا، ولن تبقى أنت مالكًا.
organizations-handed-over = تم نقل ملكية المؤسسة.

organizations-invitations = الدعوات
organizations-invite = إرسال دعوة
organizations-invited = تم إرسال الدعوة
organizations-resend = إعادة الإرسال
organizations-withdraw = سحب
organizations-withdraw-question = هل تريد سحب هذه الدعوة؟
organizations-withdraw-consequence = سيتوقف رابطها عن العمل.
organizations-withdrawn = تم سحب الدعوة
organizations-join-title = الانضمام إلى مؤسسة
organizations-invited-by = الدعوة من
organizations-invitation-for = هذه الدعوة موجهة إلى
organizations-other-email = أنت مسجّل الدخول بعنوان بريد إلكتروني آخر:
organizations-accept = قبول الدعوة
organizations-sign-in = سجّل الدخول للقبول
organizations-sign-up = إنشاء حساب والانضمام
organizations-joined = لقد انضممت إلى المؤسسة.

organizations-event-created = تم إنشاء المؤسسة
organizations-event-updated = تم تعديل المؤسسة
organizations-event-deleted = تم حذف المؤسسة
organizations-event-added = تم الانضمام إلى مؤسسة
organizations-event-removed = انتهت العضوية
organizations-event-role = تم تغيير الدور في مؤسسة
organizations-event-invited = تم إرسال دعوة إلى مؤسسة
organizations-event-withdrawn = تم سحب دعوة إلى مؤسسة

error-organizations-not-found = لم يتم العثور على المؤسسة
error-organizations-no-member = لم يتم العثور على العضو
error-organizations-no-invitation = لم يتم العثور على الدعوة
error-organizations-wrong-email = هذه الدعوة موجهة إلى عنوان بريد إلكتروني آخر
error-organizations-last-owner = ستبقى مؤسسة بلا مالك؛ انقل ملكيتها أو احذفها أولًا
error-organizations-already-member = هذا المستخدم عضو بالفعل
error-organizations-full = لا مكان في هذه المؤسسة لعضو آخر
error-organizations-too-many = لا يمكن لهذا المستخدم امتلاك مؤسسة أخرى
error-organizations-too-many-invitations = لدى هذه المؤسسة دعوات معلقة كثيرة جدًا؛ اسحب إحداها أولًا
error-organizations-changed = أجرى شخص آخر تغييرًا في اللحظة نفسها؛ حاول مرة أخرى
error-organizations-role = يجب أن يكون أحد هذه الأدوار: { $roles }
error-organizations-name =
    { $count ->
        [zero] يجب ألا يكون فارغًا وألا يزيد على { $count } حرف، وأن يكون في سطر واحد
        [one] يجب ألا يكون فارغًا وألا يزيد على حرف واحد، وأن يكون في سطر واحد
        [two] يجب ألا يكون فارغًا وألا يزيد على حرفين، وأن يكون في سطر واحد
        [few] يجب ألا يكون فارغًا وألا يزيد على { $count } أحرف، وأن يكون في سطر واحد
        [many] يجب ألا يكون فارغًا وألا يزيد على { $count } حرفًا، وأن يكون في سطر واحد
       *[other] يجب ألا يكون فارغًا وألا يزيد على { $count } حرف، وأن يكون في سطر واحد
    }
error-organizations-slug = يجب أن يتكون من 1 إلى 64 حرفًا لاتينيًا أو رقمًا، تفصل بينها شرطات مفردة، وألا يكون على هيئة معرّف فريد
error-organizations-slug-taken = هذا الاسم المختصر مستخدم بالفعل
error-organizations-confirm = هذا ليس الاسم المختصر لهذه المؤسسة
error-organizations-successor = يجب أن يكون عضوًا آخر حسابه غير معطّل

mail-organizations-subject = أنت مدعو إلى مؤسسة
mail-organizations-text = أنت مدعو للانضمام إلى مؤسسة في { $app }.
mail-organizations-text-named = أنت مدعو للانضمام إلى المؤسسة «{ $organization }» في { $app }.
mail-organizations-button = عرض الدعوة
mail-organizations-advice = أرسل هذه الدعوة أحد مستخدمي { $app }. إن لم تكن تتوقعها، يمكنك تجاهلها.
